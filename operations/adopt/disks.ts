import { basename } from "node:path/posix";
import * as z from "zod";
import { rowsOf } from "../../applier/plan/output.ts";
import type { Findings } from "../../applier/resources/findings/findings.ts";
import { formatSize } from "../../generators/storage/sizes.ts";
import { printKey } from "../../lang/print.ts";
import { stringLiteral } from "../../lang/quote-string.ts";
import { block, comment } from "./print.ts";

const Device = z.object({
  kname: z.string(),
  type: z.string(),
  size: z.number().nullable(),
  model: z.string().nullable(),
  fstype: z.string().nullable(),
  pttype: z.string().nullish(),
  label: z.string().nullable(),
  mountpoint: z.string().nullable(),
});

/** A name with the model and serial is the one on the disk's label. A path is only where it is plugged in. */
function rankOf(link: string): number {
  if (link.includes("/by-path/")) return 2;
  return /\/(wwn-|nvme-(eui|nvme)\.|scsi-[0-9])/.test(link) ? 1 : 0;
}

export interface FoundDisk {
  kname: string;
  /** Its best name under /dev/disk. */
  link: string;
  size: number;
  /** It has neither a partition table nor anything else that lsblk knows. */
  isBlank: boolean;
  /** Its model and size, and what it holds. */
  summary: string;
}

export function findDisks(found: Findings): FoundDisk[] {
  const listing = JSON.parse(found("disks").trim() || '{ "blockdevices": [] }');
  // Without the NAME column, lsblk lists each disk and then what lies on it.
  const devices = z.object({ blockdevices: z.array(Device) }).parse(listing).blockdevices;
  return devices.flatMap(({ kname, type, size, model, pttype }) => {
    const [link] = rowsOf(found("ids"), "\t")
      .flatMap(([link = "", target = ""]) => (basename(target) === kname ? link : []))
      .sort((a, b) => rankOf(a) - rankOf(b) || a.length - b.length);
    if (type !== "disk" || !size || !link) return [];
    const holds = devices
      .filter((each) => each.kname.replace(/(?<=\d)p\d+$|(?<=d[a-z]+)\d+$/, "") === kname)
      .flatMap(({ fstype, label, mountpoint }) =>
        fstype === "zfs_member" ? `pool ${label}` : fstype ? fstype + (mountpoint ? ` at ${mountpoint}` : "") : [],
      );
    const facts = [model?.trim(), formatSize(size), ...(holds.length > 0 ? holds : ["no file system"])];
    return { kname, link, size, isBlank: holds.length === 0 && !pttype, summary: facts.filter(Boolean).join(", ") };
  });
}

export function describeDisks(found: Findings): string[] {
  return findDisks(found).map(({ kname, link, summary }) => {
    const entry = block(`disks.${printKey(kname)}`, [`device = ${stringLiteral(link)}`, "adopted = true"]);
    return `${comment(summary)}\n${entry}`;
  });
}
