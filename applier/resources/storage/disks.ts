import { fitsDisk, partitionExtents, renderSfdisk } from "../../../generators/storage/sfdisk.ts";
import type { Disk } from "../../../generators/system/index.ts";
import { allows } from "../../machine.ts";
import type { Planner } from "../../plan/planner.ts";
import { namesOf, type Probe, type Resource, rowsOf, type Situation } from "../../plan/resource.ts";
import { lines, type Script, sh } from "../../shell/script.ts";
import { describeContent, formatSize, probeContent, type Signature } from "./blocks.ts";

export interface DiskFacts {
  /** The kernel's name for it, by which two ids of one disk are told. */
  node: string;
  size: number;
  model: string;
  serial: string;
  whole: boolean;
  /** Mounted, or held by a mapping, an array or partitions. */
  busy: boolean;
  signatures: Signature[];
  table: string;
  partitions: Map<string, { start: number; size: number; type: string }>;
  /** What an earlier table left where the new partitions would lie. */
  remains: string[];
}

export function partitionDevice(uuid: string): string {
  return `/dev/disk/by-partuuid/${uuid}`;
}

export async function probeDisk(probe: Pick<Probe, "session">, disk: Disk): Promise<DiskFacts | null> {
  const { device } = disk;
  const [signatures, output] = await Promise.all([
    probeContent(probe, device),
    probe.session.read(
      `read the disk ${device}`,
      sh`[ -b ${device} ] || exit 0
lsblk --bytes --raw --noheadings --output KNAME,SIZE,TYPE,MODEL,SERIAL,MOUNTPOINT ${device}
echo
if table=$(blkid --probe --match-tag PTUUID --output value ${device}) && [ -n "$table" ]; then
  echo "$table"
  partx --raw --noheadings --output UUID,START,SECTORS,TYPE ${device} || :
fi`,
    ),
  ]);
  if (!signatures) return null;
  const [blocks = [], [[table = ""] = [], ...entries] = []] = output.split("\n\n").map((part) => rowsOf(part, " "));
  const [node = "", size, type, model = "", serial = "", mountpoint] = blocks[0] ?? [];
  const partitions = entries.map(
    ([uuid = "", start, sectors, type = ""]) =>
      [uuid, { start: Number(start) * 512, size: Number(sectors) * 512, type }] as const,
  );
  const facts: DiskFacts = {
    node,
    size: Number(size),
    model: model.replaceAll("\\x20", " ").trim(),
    serial,
    whole: type !== "part",
    busy: blocks.length > 1 || Boolean(mountpoint),
    signatures,
    table,
    partitions: new Map(partitions),
    remains: [],
  };
  if (signatures.length === 0 && fitsDisk(disk, facts.size)) facts.remains = await findRemains(probe, disk, facts.size);
  return facts;
}

async function findRemains({ session }: Pick<Probe, "session">, disk: Disk, bytes: number): Promise<string[]> {
  const probes = partitionExtents(disk, bytes).map(
    ({ start, size }) =>
      sh`blkid --probe --offset ${start} --size ${size} --match-tag TYPE --output value ${disk.device} || [ $? = 2 ]`,
  );
  return (await session.read(`read the disk ${disk.device}`, lines(probes))).split("\n").filter(Boolean);
}

export function describeDisk({ model, serial, size }: DiskFacts): string {
  return [model, formatSize(size), serial && `serial ${serial}`].filter(Boolean).join(", ");
}

/** `--lock` keeps udev from reading the table while it is half written. */
export function partitionScript(disk: Disk, bytes: number): Script {
  return lines([
    sh`require_blank ${disk.device}`,
    sh`printf %s ${renderSfdisk(disk, bytes)} | sfdisk --quiet --lock --wipe never --wipe-partitions never ${disk.device}`,
    ...disk.partitions.map(({ uuid }) => sh`await_device ${partitionDevice(uuid)}`),
  ]);
}

function compareTable(disk: Disk, found: DiskFacts, planner: Planner): void {
  const extents = partitionExtents(disk, found.size);
  for (const [i, { name, uuid, size, type }] of disk.partitions.entries()) {
    const actual = found.partitions.get(uuid);
    const resized = "bytes" in size || size.percent < 100 ? actual?.size !== extents[i]?.size : false;
    if (actual && actual.type === type && !resized) continue;
    const difference = actual ? "differs in size or type from the one on the disk" : "is not on the disk";
    planner.defer("partition", `${disk.name}/${name}`, `${difference}, and hostc cannot yet change a table in place`);
  }
}

function planDisk(disk: Disk, found: DiskFacts | null, { state }: Situation, planner: Planner): void {
  const { name, device, partitions } = disk;
  const refuse = (reason: string): void => planner.refuse("disk", name, `${device} ${reason}`);
  if (!found) {
    // A dead disk in a mirror must not keep every other change from a host.
    if (disk.system || state.data.has(`disk ${name}`)) planner.defer("disk", name, `${device} is not there`);
    else refuse("is not there");
  } else if (partitions.length === 0) {
    if (found.busy && found.signatures.length === 0) refuse("is in use");
  } else if (found.table === disk.guid) {
    compareTable(disk, found, planner);
  } else if (found.table.slice(0, 18) === disk.guid.slice(0, 18)) {
    refuse(`was partitioned by hostc under another device name; set \`disks."${name}".id\` to that name`);
  } else if (found.signatures.length > 0) {
    refuse(`(${describeDisk(found)}) holds ${describeContent(found.signatures)}, which hostc did not put there`);
  } else if (found.remains.length > 0) {
    refuse(`has no partition table, but still holds ${found.remains.join(" and ")} from an earlier one`);
  } else if (found.busy || !found.whole) {
    refuse(found.whole ? "is in use" : "is a partition, not a disk");
  } else if (!fitsDisk(disk, found.size)) {
    refuse(`has ${formatSize(found.size)}, too little for its partitions`);
  } else if (disk.system) {
    planner.defer("disk", name, `${device} is blank, and hostc cannot yet replace a system disk`);
  } else {
    const extents = partitionExtents(disk, found.size);
    const details = [
      `${device} (${describeDisk(found)}), blank`,
      ...partitions.map(
        (partition, i) => `${partition.number}: ${partition.name}, ${formatSize(extents[i]?.size ?? 0)}`,
      ),
    ];
    planner.change("partitions", { action: "create", kind: "disk", name, details }, partitionScript(disk, found.size));
    for (const { uuid } of partitions) planner.comingDevices.add(partitionDevice(uuid));
  }
}

export const disks: Resource<(DiskFacts | null)[]> = {
  library: "resources/storage/blocks.sh",

  probe: (probe) =>
    Promise.all(allows(probe.machine, "installer") ? probe.system.disks.map((disk) => probeDisk(probe, disk)) : []),

  plan(facts, situation, planner) {
    const { system } = situation;
    if (planner.lacks("installer", "disk", namesOf(system.disks))) return;
    for (const [i, disk] of system.disks.entries()) {
      const found = facts[i] ?? null;
      const twin = found && system.disks.find((_, j) => j < i && facts[j]?.node === found.node);
      if (twin) planner.refuse("disk", disk.name, `${disk.device} is the same disk as ${twin.device}`);
      else planDisk(disk, found, situation, planner);
      planner.holdsData("disk", disk.name);
    }
  },
};
