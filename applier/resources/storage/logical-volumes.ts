import { costOf } from "../../../generators/storage/capacity.ts";
import { isRest } from "../../../generators/storage/sfdisk.ts";
import { describeSize, formatSize } from "../../../generators/storage/sizes.ts";
import type { LogicalVolume, VolumeGroup } from "../../../generators/system/index.ts";
import { type Script, sh } from "../../../target/shell/script.ts";
import { leastGrowth } from "./blocks.ts";
import { DeviceForecast } from "./forecast.ts";
import type { Subject } from "./subject.ts";

export interface FoundVolume {
  type: string;
  size: number;
  active: boolean;
  /** A device that it lies on is missing. */
  partial: boolean;
}

/** In bytes, and NaN where the size of a device is not known yet. It leaves out LVM's own needs, so it errs upwards. */
export interface Room {
  total: number;
  free: number;
}

const extent = 4 * 2 ** 20;

export function isRedundant(type: string): boolean {
  return /^raid[1-9]/.test(type);
}

/** How a volume lies on a group's devices. */
function shapeOf({ type, pool }: LogicalVolume, devices: number): (string | number)[] {
  switch (type) {
    case "striped":
      return ["--stripes", devices];
    case "raid1":
      return ["--mirrors", 1];
    case "raid10":
      return ["--mirrors", 1, "--stripes", Math.floor(devices / 2)];
    case "raid5":
    case "raid6":
      return ["--stripes", devices - (type === "raid5" ? 1 : 2)];
    case "thin":
      return ["--thinpool", pool ?? ""];
    default:
      return [];
  }
}

/** A new volume lies in the group's free space, so a signature there belongs to one that was removed. */
function createScript({ name: group, members }: VolumeGroup, volume: LogicalVolume): Script {
  const { name, type, size } = volume;
  const amount =
    "bytes" in size
      ? [type === "thin" ? "--virtualsize" : "--size", `${Math.ceil(size.bytes / 1024)}k`]
      : ["--extents", isRest(volume) ? "100%FREE" : `${size.percent}%VG`];
  return sh`lvcreate --yes --type ${type} ${shapeOf(volume, members.length)} ${amount} --name ${name} ${group}`;
}

function take(bytes: number, room: Room, subject: Subject): boolean {
  if (bytes > room.free) {
    subject.refuse(`needs ${formatSize(bytes)}, and the group has ${formatSize(room.free)} free; add a device to it`);
    return false;
  }
  room.free -= bytes;
  return true;
}

function planSize(group: VolumeGroup, volume: LogicalVolume, found: FoundVolume, room: Room, subject: Subject): void {
  const { size, type, device } = volume;
  const devices = group.members.length;
  if ("bytes" in size && found.size - size.bytes >= extent * devices) {
    subject.refuse(
      `has ${formatSize(found.size)}, and shrinking it would cut off what it holds; add a smaller one, and copy the data to it`,
    );
  } else if ("bytes" in size && size.bytes > found.size) {
    if (!take((size.bytes - found.size) * costOf(volume, devices), room, subject)) return;
    const details = [`grow from ${formatSize(found.size)} to ${formatSize(size.bytes)}`];
    subject.change("update", details, sh`lvextend --size ${`${Math.ceil(size.bytes / 1024)}k`} ${subject.name}`);
    subject.planner.tell(DeviceForecast).grown.set(device, size.bytes);
  } else if (isRest(volume) && type === "linear" && !(room.free < leastGrowth)) {
    const script = sh`[ "$(vgs --noheadings -o vg_free_count ${group.name})" -eq 0 ] || lvextend --extents +100%FREE ${subject.name}`;
    subject.change("update", [`grow from ${formatSize(found.size)} to take the rest`], script);
    subject.planner.tell(DeviceForecast).grown.set(device, undefined);
  }
}

function planVolume(
  group: VolumeGroup,
  volume: LogicalVolume,
  found: FoundVolume | undefined,
  room: Room | undefined,
  subject: Subject,
): void {
  const { size, type, device } = volume;
  const { coming: devices } = subject.planner.tell(DeviceForecast);
  if (found?.partial && !isRedundant(found.type)) {
    subject.defer("has its only copy on a device that is not there");
  } else if (found && !found.active) {
    subject.change("update", ["activate it"], sh`lvchange --activate y --activationmode degraded ${subject.name}`);
    devices.set(device, { opened: true });
  }
  if (!room) return;
  if (!found) {
    const share = "percent" in size && !isRest(volume) ? (room.total * size.percent) / 100 : extent;
    if (!take("bytes" in size ? size.bytes * costOf(volume, group.members.length) : share, room, subject)) return;
    subject.change("create", [`${type}, ${describeSize(volume)}`], createScript(group, volume));
    devices.set(device, { opened: false });
  } else if (found.type === type) {
    planSize(group, volume, found, room, subject);
  } else if (found.type !== "linear" || type !== "raid1") {
    subject.refuse(`is ${found.type}, not ${type}; add a new one, and copy the data to it`);
  } else if (take(found.size, room, subject)) {
    subject.change("update", ["add a mirror"], sh`lvconvert --yes --type raid1 --mirrors 1 ${subject.name}`);
  }
}

/** Without `room`, volumes are only activated. */
export function planVolumes(
  group: VolumeGroup,
  found: ReadonlyMap<string, FoundVolume>,
  room: Room | undefined,
  subject: Subject,
): void {
  for (const volume of group.volumes)
    planVolume(group, volume, found.get(volume.name), room, subject.part("logical volume", volume.name));
}
