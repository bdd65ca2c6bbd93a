// btrfs file systems with subvolumes or several devices.

import type { StorageLayer } from "../config/index.ts";
import type { Context } from "../context.ts";
import type { Btrfs } from "../system/index.ts";
import { membersOf, requireMembers, systemMark, warnOfSharedDisk } from "./members.ts";

const fewestMembers = { single: 1, raid0: 2, raid1: 2, raid1c3: 3, raid1c4: 4, raid10: 4 };

export function generateBtrfs(context: Context, layers: StorageLayer[]): Btrfs[] {
  return [...membersOf(context, layers, "btrfs")].map(([name, members]) => {
    const at = ["btrfs", name];
    const config = context.read("btrfs", name);
    const { uuid, formatArgs, mountpoint } = config;
    const profile = config.profile ?? "single";
    if (!/^\w[\w.-]{0,254}$/.test(name)) context.invalid(at, "the name of a btrfs has only letters, digits and _ . -");
    requireMembers(context, at, `btrfs ${name}`, profile, members.length, fewestMembers[profile]);
    if (config.profile === null && members.length > 1)
      context.invalid(
        at,
        `btrfs ${name} has ${members.length} devices and no profile`,
        'set `profile`, such as "raid1"',
      );
    if (profile.startsWith("raid1")) warnOfSharedDisk(context, at, `btrfs ${name}`, members);

    const subvolumes = Object.entries(config.subvolumes)
      .map(([path, { mountpoint }]) => ({ path, mountpoint }))
      .sort((a, b) => (a.path < b.path ? -1 : 1));
    for (const { path } of subvolumes) {
      if (path.split("/").every((part) => /^[^,"\\\p{Cc}]+$/u.test(part) && !/^\.\.?$/.test(part))) continue;
      const message = `${JSON.stringify(path)} cannot name a subvolume`;
      context.invalid(
        [...at, "subvolumes", path],
        message,
        "write its path without a leading /, a comma, a quote or a backslash",
      );
    }
    if ([config, ...subvolumes].every((each) => each.mountpoint === null))
      context.invalid(at, `btrfs ${name} is mounted nowhere`, "give it, or one of its subvolumes, a `mountpoint`");
    const devices = members.map(({ device }) => device);
    return {
      name,
      uuid,
      profile,
      formatArgs,
      members: devices,
      mountpoint,
      subvolumes,
      ...systemMark(context, "btrfs", name),
    };
  });
}
