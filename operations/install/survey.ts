import * as z from "zod";
import { rowsOf } from "../../applier/plan/output.ts";
import { RawLink } from "../../applier/resources/network/live.ts";
import { type Virtual, virtualOf } from "../../applier/resources/network/virtual.ts";
import { probeBlock, type Signature } from "../../applier/resources/storage/blocks.ts";
import { type DiskFacts, probeDisk } from "../../applier/resources/storage/disk-facts.ts";
import type { Disk } from "../../generators/system/index.ts";
import { asset } from "../../target/assets.ts";
import type { Session } from "../../target/session.ts";
import { Script, sh } from "../../target/shell/script.ts";

const Links = z.array(RawLink.extend({ address: z.string().default("") }));

const Routes = z.array(
  z.object({
    dst: z.string(),
    dev: z.string().default(""),
    gateway: z.string().default(""),
    protocol: z.string().default(""),
  }),
);

export type Link = z.infer<typeof Links>[number] & {
  driver: string;
  /** The files that its driver may load, and that this machine has. */
  firmware: string[];
  routes: z.infer<typeof Routes>;
  virtual?: Virtual | undefined;
  /** The links directly beneath a virtual one. */
  over?: string[];
};

export interface DiskSurvey {
  disk: Disk;
  facts: DiskFacts | null;
  /** The disk's own content, and each partition's with its number. */
  contents: { number: number | null; size: number; signatures: Signature[]; mountpoint: string }[];
}

/** A machine as it is before an install. */
export interface Survey {
  arch: string;
  kernel: string;
  memory: number;
  /** The `console=` words of its kernel. */
  consoles: string[];
  login: string;
  /** It runs hostc's installer already. */
  installer: boolean;
  /** The host that hostc's state there names by its file, or that the installer or rescue system names by `host.name`. */
  occupant: string | null;
  container: boolean;
  /** 64 or 32; null under a BIOS. */
  efi: number | null;
  secureBoot: boolean;
  lockdown: string;
  kexec: boolean;
  /** Where this connection arrives, and the link by which its answers leave. */
  connection: { address: string; port: number; link: string };
  /** Wired cards, each with its own hardware address, and bridges, bonds and VLANs. */
  links: Link[];
  nameservers: string[];
  hostKeyFiles: string[];
  /** The GUIDs of the pools that it has imported. */
  imported: string[];
  disks: DiskSurvey[];
}

async function surveyDisk(session: Session, disk: Disk): Promise<DiskSurvey> {
  const facts = await probeDisk(session, disk);
  if (!facts) return { disk, facts, contents: [] };
  const script = sh`lsblk --bytes --raw --noheadings --output KNAME,TYPE,SIZE,MOUNTPOINT ${disk.device}`;
  const rows = rowsOf(await session.read(`read the disk ${disk.device}`, script), " ");
  const contents = rows
    .filter(([, type], i) => i === 0 || type === "part")
    .map(async ([node, , size, mountpoint = ""]) => {
      const [block, number] = await Promise.all([
        probeBlock(session, `/dev/${node}`),
        session.read(`read /dev/${node}`, sh`cat ${`/sys/class/block/${node}/partition`} 2>/dev/null || :`),
      ]);
      return { number: Number(number) || null, size: Number(size), signatures: block?.signatures ?? [], mountpoint };
    });
  return { disk, facts, contents: await Promise.all(contents) };
}

export async function surveyMachine(session: Session, disks: readonly Disk[]): Promise<Survey> {
  const [output, surveyed] = await Promise.all([
    session.read("look at the machine", new Script(asset("operations/install/survey.sh"))),
    Promise.all(disks.map((disk) => surveyDisk(session, disk))),
  ]);
  const all = (key: string): string[] =>
    output.split("\n").flatMap((line) => (line.startsWith(`${key} `) ? [line.slice(key.length + 1)] : []));
  const one = (key: string): string => all(key)[0] ?? "";
  const json = <T>(key: string, schema: z.ZodType<T>): T => schema.parse(JSON.parse(one(key) || "[]"));

  const drivers = new Map(all("wired").map((line) => line.split(" ") as [string, string]));
  const routes = [...json("routes4", Routes), ...json("routes6", Routes)].filter(
    ({ protocol }) => protocol !== "kernel",
  );
  const wired = json("addresses", Links).filter(({ ifname, linkinfo }) => drivers.has(ifname) || virtualOf(linkinfo));
  const isBonded = ({ master }: (typeof wired)[0]): boolean =>
    wired.some(({ ifname, linkinfo }) => ifname === master && linkinfo?.info_kind === "bond");
  const links = wired.map((link) => ({
    ...link,
    address: (isBonded(link) && link.permaddr) || link.address,
    virtual: virtualOf(link.linkinfo),
    over: wired
      .filter(({ ifname, master }) => master === link.ifname || (ifname === link.link && virtualOf(link.linkinfo)))
      .map(({ ifname }) => ifname),
    driver: drivers.get(link.ifname) ?? "",
    firmware: all(`firmware-${link.ifname}`),
    routes: routes.filter(({ dev }) => dev === link.ifname),
  }));
  const [, , address = "", port = "22"] = one("connection").split(" ");
  return {
    arch: one("arch"),
    kernel: one("kernel"),
    memory: Number(one("memory")) * 1024,
    consoles: one("cmdline")
      .replace(/.* hostc\.media\b/, "")
      .split(" ")
      .filter((word) => word.startsWith("console=")),
    login: one("login"),
    installer: one("installer") !== "",
    occupant: one("installer-of") || (/"host":"([^"]+)"/.exec(one("state"))?.[1] ?? null),
    container: one("container") !== "",
    efi: one("efi") === "" ? null : Number(one("efi")),
    secureBoot: one("secure-boot") === "1",
    lockdown: one("lockdown"),
    kexec: one("kexec") !== "",
    connection: {
      address: address.replace(/%.*/, ""),
      port: Number(port),
      link: json("way-back", Routes)[0]?.dev ?? "",
    },
    links,
    nameservers: [...new Set(all("nameserver"))].filter((server) => !/^(127\.|::1$)/.test(server)),
    hostKeyFiles: all("host-key"),
    imported: all("imported"),
    disks: surveyed,
  };
}

export function poolsOn({ contents }: DiskSurvey): Signature[] {
  return contents.flatMap(({ signatures }) => signatures.filter(({ type }) => type === "zfs_member"));
}
