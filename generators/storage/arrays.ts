// mdadm arrays.

import type { StorageLayer } from "../config/index.ts";
import type { Context } from "../context.ts";
import type { RaidArray } from "../system/index.ts";
import { membersOf, requireMembers, systemMark, warnOfSharedDisk } from "./members.ts";

const fewestMembers = { raid0: 2, raid1: 2, raid5: 2, raid6: 4, raid10: 2 };

export function generateArrays(context: Context, layers: StorageLayer[]): RaidArray[] {
  return [...membersOf(context, layers, "arrays")].map(([name, members]) => {
    const at = ["arrays", name];
    const { uuid, device, level, metadata, formatArgs, content } = context.read("arrays", name);
    // The superblock has 32 bytes for "any:NAME".
    if (!/^[A-Za-z][\w.-]{0,27}$/.test(name))
      context.invalid(at, "an array's name is a letter and up to 27 letters, digits and _ . -");
    requireMembers(context, at, `array ${name}`, level, members.length, fewestMembers[level]);
    if (level !== "raid0") warnOfSharedDisk(context, at, `array ${name}`, members);
    if (content?.type === "zfs") {
      const help = `give \`device = config.arrays.${name}.device\` and this content to an entry of \`disks\``;
      context.invalid([...at, "content"], "ZFS needs a partition table on an array", help);
    }
    const devices = members.map((member) => member.device);
    return {
      name,
      uuid,
      device,
      level,
      metadata,
      formatArgs,
      members: devices,
      ...systemMark(context, "arrays", name),
    };
  });
}
