// How large each block device of a new layout will be, before any of it is made.
import type { LogicalVolume, RaidArray } from "../system/index.ts";
import { isRest, MiB, partitionExtents } from "./sfdisk.ts";
import { type Blocks, stackOf } from "./stack.ts";

export const luksHeader = 16 * MiB;

export function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, each) => total + each, 0);
}

function arraySize({ level }: RaidArray, members: number[]): number {
  const { length } = members;
  const shares = { raid1: 1, raid5: length - 1, raid6: length - 2, raid10: length / 2 };
  return level === "raid0" ? sum(members) : Math.min(...members) * shares[level];
}

/** How many bytes of a group's devices each byte of a volume takes. */
export function costOf({ type }: LogicalVolume, devices: number): number {
  if (type === "raid5" || type === "raid6") return devices / (devices - (type === "raid5" ? 1 : 2));
  return type === "raid1" || type === "raid10" ? 2 : Number(type !== "thin");
}

/**
 * By device, from the sizes of the disks. It leaves out most headers, so it errs upwards. A volume for which its group
 * has no room has a size of zero or less.
 */
export function capacities(blocks: Blocks, disks: ReadonlyMap<string, number>): Map<string, number> {
  const sizes = new Map(disks);
  for (const { kind, thing, needs, gives } of stackOf(blocks).beneath) {
    const beneath = needs.flatMap((device) => sizes.get(device) ?? []);
    const [first] = beneath;
    if (first === undefined || beneath.length < needs.length) continue;
    let made: number[] = [];
    if (kind === "disk") made = partitionExtents(thing, first).map(({ size }) => size);
    else if (kind === "luks") made = [first - luksHeader];
    else if (kind === "array") made = [arraySize(thing, beneath)];
    else if (kind === "btrfs") {
      const copies = thing.profile.startsWith("raid1") ? Number(/c(\d)/.exec(thing.profile)?.[1] ?? 2) : 1;
      sizes.set(`/dev/disk/by-uuid/${thing.uuid}`, sum(beneath) / copies);
    } else if (kind === "group") {
      let free = sum(beneath);
      made = thing.volumes.map((volume) => {
        const cost = costOf(volume, beneath.length);
        const { size } = volume;
        const bytes =
          "bytes" in size ? size.bytes : (isRest(volume) ? free : (sum(beneath) * size.percent) / 100) / cost;
        free -= bytes * cost;
        return free < -1 ? 0 : bytes;
      });
    }
    for (const [i, device] of gives.entries()) sizes.set(device, made[i] ?? 0);
  }
  return sizes;
}
