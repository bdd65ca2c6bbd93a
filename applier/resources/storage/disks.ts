import {
  fitsDisk,
  isRelative,
  partitionExtents,
  renderSfdisk,
  sfdiskEntry,
} from "../../../generators/storage/sfdisk.ts";
import { describeSize, formatSize } from "../../../generators/storage/sizes.ts";
import { hardwareOf, partitionDevice } from "../../../generators/storage/stack.ts";
import type { Disk, Partition } from "../../../generators/system/index.ts";
import { lines, type Script, sh } from "../../../target/shell/script.ts";
import { describeContent } from "./blocks.ts";
import { type DiskFacts, describeDisk, isOwnTable } from "./disk-facts.ts";
import { DeviceForecast } from "./forecast.ts";
import type { Subject } from "./subject.ts";
import { type Entry, editTable } from "./table.ts";

const largestMbr = 2 ** 41;

/** `--lock` keeps udev from reading the table while it is half written. */
const sfdisk = sh`sfdisk --quiet --lock --wipe never --wipe-partitions never`;

export function partitionScript(disk: Disk, bytes: number | undefined): Script {
  return lines([
    sh`require_blank ${disk.device}`,
    sh`printf %s ${renderSfdisk(disk, bytes)} | ${sfdisk} ${disk.device}`,
    ...disk.partitions.map(({ uuid }) => sh`await_device ${partitionDevice(uuid)}`),
  ]);
}

/** Writes one entry, if the table is still as it was planned from. The disk may be in use, so the kernel is told apart. */
export function entryScript(disk: Disk, partition: Partition, entry: Entry, table: readonly Entry[]): Script {
  const layout = table
    .toSorted((a, b) => a.number - b.number)
    .map(({ number, start, size }) => `${number} ${start / 512} ${size / 512}`);
  return sh`[ "$(partx --raw --noheadings --output NR,START,SECTORS ${disk.device})" = ${layout.join("\n")} ] ||
  fail 'its partition table has changed since the plan'
sfdisk --dump ${disk.device}
printf '%s\\n' ${sfdiskEntry(disk, partition, entry.start, entry.size)} |
  ${sfdisk} --no-reread --no-tell-kernel -N ${entry.number} ${disk.device}`;
}

function differences(was: Entry, { size, type, label }: Entry): string[] {
  return [
    ...(size === was.size ? [] : [`grow from ${formatSize(was.size)} to ${formatSize(size)}`]),
    ...(type === was.type ? [] : [`type ${was.type} → ${type}`]),
    ...(label === was.label || label === "" ? [] : [`label "${was.label}" → "${label}"`]),
  ];
}

function planInPlace(disk: Disk, found: DiskFacts, subject: Subject): void {
  const { planner } = subject;
  let table = found.entries;
  if (found.remains.length > 0) {
    subject.refuse(`its free space still holds ${found.remains.join(" and ")} from a partition that was deleted`);
    return;
  }
  for (const edit of editTable(disk, found.entries, planner.ask(DeviceForecast).grown.get(disk.device) ?? found.size)) {
    const { partition } = edit;
    const part = subject.part("partition", partition.name);
    if ("fault" in edit) {
      part.refuse(edit.fault);
      continue;
    }
    const { was, entry } = edit;
    const device = partitionDevice(entry.uuid);
    const details = was
      ? differences(was, entry)
      : [`${formatSize(entry.size)} of free space, as number ${entry.number}`];
    const known = found.known.get(entry.number);
    if (details.length === 0 && known === entry.size) continue;
    const script = lines([
      details.length > 0 && entryScript(disk, partition, entry, table),
      known !== entry.size && sh`tell_kernel ${disk.device} ${entry.number} ${device} ${entry.size}`,
    ]);
    part.change(was ? "update" : "create", details.length > 0 ? details : ["tell the kernel of it"], script);
    table = [...table.filter(({ number }) => number !== entry.number), entry];
    if (known === undefined)
      planner.tell(DeviceForecast).coming.set(device, { opened: was !== undefined, size: entry.size });
    else if (known < entry.size) planner.tell(DeviceForecast).grown.set(device, entry.size);
  }
}

function planNew(disk: Disk, bytes: number | undefined, what: string, subject: Subject): void {
  const extents = bytes === undefined ? [] : partitionExtents(disk, bytes);
  if (bytes !== undefined && !fitsDisk(disk, bytes)) {
    subject.refuse(`${disk.device} has ${formatSize(bytes)}, too little for its partitions`);
    return;
  }
  const details = disk.partitions.map((partition, i) => {
    const size = extents[i]?.size;
    subject.planner.tell(DeviceForecast).coming.set(partitionDevice(partition.uuid), { opened: false, size });
    return `${partition.number}: ${partition.name}, ${size === undefined ? describeSize(partition) : formatSize(size)}`;
  });
  subject.change("create", [what, ...details], partitionScript(disk, bytes));
}

/** A disk that is an array or a ZFS volume, which this run makes or opens. */
function planComing(disk: Disk, { opened, size }: { opened: boolean; size?: number }, subject: Subject): void {
  if (opened) {
    for (const { uuid } of disk.partitions)
      subject.planner.tell(DeviceForecast).coming.set(partitionDevice(uuid), { opened });
  } else if (size === undefined && disk.partitions.some(isRelative)) {
    subject.defer("its shares depend on the size of an array that is only now made; apply again");
  } else planNew(disk, size, disk.device, subject);
}

function planPresent(disk: Disk, found: DiskFacts, subject: Subject): void {
  const { name, device, scheme } = disk;
  const refuse = (reason: string): void => subject.refuse(`${device} ${reason}`);
  const holds = `(${describeDisk(found)}) holds ${describeContent(found.signatures)}, which hostc did not put there`;
  const isGpt =
    scheme === "gpt" && found.table !== "" && found.signatures.every(({ type }) => type === "gpt" || type === "PMBR");
  if (scheme === "mbr" && found.size > largestMbr) {
    refuse(`has ${formatSize(found.size)}, more than an MBR holds`);
  } else if (isOwnTable(disk, found)) {
    planInPlace(disk, found, subject);
  } else if (found.table.slice(0, 18) === disk.guid.slice(0, 18)) {
    refuse(`was partitioned by hostc under another device name; set \`disks."${name}".id\` to that name`);
  } else if (isGpt && !disk.system && editTable(disk, found.entries, found.size).every((edit) => "entry" in edit)) {
    const question = `${device} ${holds}. hostc can use its free space, and leave its partitions alone`;
    subject.requireConsent(question);
    planInPlace(disk, found, subject);
  } else if (found.signatures.length > 0) {
    refuse(holds);
  } else if (found.remains.length > 0) {
    refuse(`has no partition table, but still holds ${found.remains.join(" and ")} from an earlier one`);
  } else if (found.busy || !found.whole) {
    refuse(found.whole ? "is in use" : "is a partition, not a disk");
  } else if (disk.system && !subject.ownsSystemDisks) {
    subject.defer(`${device} is blank, and only \`install\` makes the disks of a new system`);
  } else planNew(disk, found.size, `${device} (${describeDisk(found)}), blank`, subject);
}

export function planDisk(disk: Disk, found: DiskFacts | null, subject: Subject): void {
  const { device, partitions } = disk;
  const { planner, situation } = subject;
  const coming = planner.ask(DeviceForecast).coming.get(device);
  const twin = found && planner.ask(DeviceForecast).diskNodes.get(found.node);
  if (found) planner.tell(DeviceForecast).diskNodes.set(found.node, device);
  for (const { name } of partitions) subject.part("partition", name);
  if (twin) subject.refuse(`${device} is the same disk as ${twin}`);
  else if (coming) {
    if (partitions.length > 0) planComing(disk, coming, subject);
  } else if (!found) {
    // A dead disk in a mirror must not keep every other change from a host.
    const isVirtual = !hardwareOf(situation.system).includes(disk);
    subject[disk.system || subject.isKnown || isVirtual ? "defer" : "refuse"](`${device} is not there`);
    for (const each of [device, ...partitions.map(({ uuid }) => partitionDevice(uuid))])
      planner.tell(DeviceForecast).absent.add(each);
  } else if (partitions.length > 0) planPresent(disk, found, subject);
  else if (found.busy && found.signatures.length === 0 && !subject.isKnown) subject.refuse(`${device} is in use`);
}
