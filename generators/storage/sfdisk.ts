// Partition tables as sfdisk scripts. Every offset is a whole MiB, so one script suits any sector size.
import type { Disk, Partition } from "../system/index.ts";

export const MiB = 1024 * 1024;

/** Room left to the relative partitions when the size of the disk is not known. */
const nominalBytes = 1024 * 1024 * MiB;

export interface Extent {
  start: number;
  size: number;
}

/**
 * Where each partition lies, in bytes, packed from 1 MiB. The first and the last whole MiB hold the two tables,
 * and a percentage is of what lies between them. On a disk that is too small some extent is empty or ends
 * too late: ask `fitsDisk`.
 */
export function partitionExtents(disk: Disk, diskBytes: number): Extent[] {
  const end = usableEnd(diskBytes);
  let start = MiB;
  return disk.partitions.map((partition) => {
    const extent = { start, size: Math.max(0, sizeOf(partition, end - MiB, end - start)) };
    start += extent.size;
    return extent;
  });
}

export function fitsDisk(disk: Disk, diskBytes: number): boolean {
  const end = usableEnd(diskBytes);
  return partitionExtents(disk, diskBytes).every(({ start, size }) => size > 0 && start + size <= end);
}

/** Without `diskBytes`, the last partition of 100% takes what sfdisk finds, and other percentages are nominal. */
export function renderSfdisk(disk: Disk, diskBytes?: number): string {
  const bytes = diskBytes ?? nominalSize(disk);
  const extents = partitionExtents(disk, bytes);
  const lines = ["label: gpt", `label-id: ${disk.guid}`, ""];
  disk.partitions.forEach((partition, index) => {
    const { start, size } = extents[index] as Extent;
    const percent = diskBytes === undefined && "percent" in partition.size ? partition.size.percent : null;
    if (percent !== null && percent < 100) {
      lines.push(`# ${percent}% of the disk, shown for one of ${bytes / MiB} MiB`);
    }
    const fields = [
      `start=${start / MiB}MiB`,
      ...(percent === 100 ? [] : [`size=${size / MiB}MiB`]),
      `type=${partition.type}`,
      `uuid=${partition.uuid}`,
      ...(partition.label === "" ? [] : [`name="${escapeName(partition.label)}"`]),
    ];
    lines.push(fields.join(", "));
  });
  return `${lines.join("\n")}\n`;
}

function usableEnd(diskBytes: number): number {
  return floorToMiB(diskBytes) - MiB;
}

function sizeOf({ size }: Partition, usable: number, left: number): number {
  if ("bytes" in size) return size.bytes;
  return size.percent === 100 ? left : floorToMiB((usable / 100) * size.percent);
}

function nominalSize(disk: Disk): number {
  let fixed = 0;
  let percent = 0;
  for (const { size } of disk.partitions) {
    if ("bytes" in size) fixed += size.bytes;
    else if (size.percent < 100) percent += size.percent;
  }
  const needed = ((fixed + 3 * MiB) * 100) / Math.max(1, 100 - percent);
  return Math.ceil(needed / nominalBytes) * nominalBytes;
}

function floorToMiB(bytes: number): number {
  return Math.floor(bytes / MiB) * MiB;
}

/** sfdisk reads \xNN in a name, and has no other way to hold a quote. */
function escapeName(name: string): string {
  return [...new TextEncoder().encode(name)]
    .map((byte) => {
      const character = String.fromCharCode(byte);
      return /[A-Za-z0-9 _.:+-]/.test(character) ? character : `\\x${byte.toString(16).padStart(2, "0")}`;
    })
    .join("");
}
