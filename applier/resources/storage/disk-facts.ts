import { type Extent, fitsDisk, partitionExtents, tableId } from "../../../generators/storage/sfdisk.ts";
import { formatSize } from "../../../generators/storage/sizes.ts";
import type { Disk } from "../../../generators/system/index.ts";
import type { Session } from "../../../target/session.ts";
import { lines, type Script, sh } from "../../../target/shell/script.ts";
import { rowsOf, unescaped } from "../../plan/output.ts";
import { type Block, probeBlock } from "./blocks.ts";
import { type Entry, editTable } from "./table.ts";

export interface DiskFacts extends Block {
  model: string;
  serial: string;
  whole: boolean;
  /** Mounted, or held by a mapping, an array or partitions. */
  busy: boolean;
  table: string;
  entries: Entry[];
  /** The size of each partition that the kernel knows, by number. */
  known: Map<number, number>;
  /** What an earlier table left where new partitions would lie. */
  remains: string[];
}

export function listEntries(device: string): Script {
  return sh`partx --raw --noheadings --output NR,START,SECTORS,UUID,TYPE,NAME ${device}`;
}

export function parseEntries(output: string): Entry[] {
  return rowsOf(output, " ").map(([number, start, sectors, uuid = "", type = "", label = ""]) => ({
    ...{ number: Number(number), start: Number(start) * 512, size: Number(sectors) * 512, uuid },
    type: type.startsWith("0x") ? type.slice(2).padStart(2, "0") : type,
    label: unescaped(label),
  }));
}

export async function probeDisk(session: Session, disk: Disk): Promise<DiskFacts | null> {
  const { device } = disk;
  const [block, output] = await Promise.all([
    probeBlock(session, device),
    session.read(
      `read the disk ${device}`,
      sh`[ -b ${device} ] || exit 0
rows=$(lsblk --all --raw --noheadings --output KNAME,TYPE,MODEL,SERIAL,MOUNTPOINT ${device})
printf '%s\\n==\\n' "$rows"
for file in "/sys/class/block/\${rows%% *}"/*/partition; do
  if [ -e "$file" ]; then read -r number <"$file"; read -r size <"\${file%/*}/size"; echo "$number $size"; fi
done
echo ==
if table=$(blkid --probe --match-tag PTUUID --output value ${device}) && [ -n "$table" ]; then
  echo "$table"
  echo ==
  ${listEntries(device)} || :
fi`,
    ),
  ]);
  if (!block) return null;
  const [rows = "", known = "", table = "", entries = ""] = output.split(/^==\n/m);
  const [[, type, model = "", serial = "", mountpoint] = [], ...users] = rowsOf(rows, " ");
  const facts: DiskFacts = {
    ...block,
    model: unescaped(model).trim(),
    serial,
    whole: type !== "part",
    busy: users.length > 0 || Boolean(mountpoint),
    table: table.trim(),
    entries: parseEntries(entries),
    known: new Map(rowsOf(known, " ").map(([number, sectors]) => [Number(number), Number(sectors) * 512])),
    remains: [],
  };
  const probes = newExtents(disk, facts).map(
    ({ start, size }) =>
      sh`blkid --probe --offset ${start} --size ${size} --match-tag TYPE --output value ${device} || [ $? = 2 ]`,
  );
  // While a disk is in use, its cache does not show what was written through one of its partitions.
  const script = lines([probes.length > 0 && sh`[ ! -b ${device} ] || blockdev --flushbufs ${device}`, ...probes]);
  return { ...facts, remains: (await session.read(`read the disk ${device}`, script)).split("\n").filter(Boolean) };
}

function newExtents(disk: Disk, { signatures, table, entries, size }: DiskFacts): Extent[] {
  if (signatures.length === 0) return fitsDisk(disk, size) ? partitionExtents(disk, size) : [];
  if (table === "") return [];
  return editTable(disk, entries, size).flatMap((edit) => ("entry" in edit && !edit.was ? [edit.entry] : []));
}

/** hostc made the table, or has partitions in it beside others'. */
export function isOwnTable(disk: Disk, { table, entries }: DiskFacts): boolean {
  return table === tableId(disk) || entries.some((entry) => disk.partitions.some(({ uuid }) => uuid === entry.uuid));
}

export function describeDisk({ model, serial, size }: DiskFacts): string {
  return [model, formatSize(size), serial && `serial ${serial}`].filter(Boolean).join(", ");
}
