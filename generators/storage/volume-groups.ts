// LVM's volume groups and logical volumes.

import type { StorageLayer } from "../config/index.ts";
import type { Context } from "../context.ts";
import type { LogicalVolume, VolumeGroup } from "../system/index.ts";
import { sizeOf } from "./disks.ts";
import { membersOf, requireMembers, systemMark } from "./members.ts";
import { isRest } from "./sfdisk.ts";

const fewestMembers = { linear: 1, striped: 2, raid1: 2, raid5: 3, raid6: 5, raid10: 4, "thin-pool": 1, thin: 1 };
const plainName = /^[A-Za-z0-9_][\w.-]{0,54}$/;
const reservedVolume =
  /^(snapshot|pvmove)|_(cdata|cmeta|corig|cpool|cvol|iorig|imeta|mimage|mlog|pmspare|rimage|rmeta|tdata|tmeta|vdata|vorigin|wcorig)/;
/** A group is a folder of /dev. */
const takenInDev = /^(block|bus|char|cpu|disk|dri|fd|input|mapper|md|net|null|pts|shm|snd|zero|zfs|zvol)$/;

export function generateVolumeGroups(context: Context, layers: StorageLayer[]): VolumeGroup[] {
  return [...membersOf(context, layers, "volumeGroups")].map(([name, members]) => {
    const at = ["volumeGroups", name];
    if (!plainName.test(name)) context.invalid(at, "a volume group's name has up to 55 letters, digits and _ . -");
    else if (takenInDev.test(name))
      context.invalid(at, `${name} cannot name a volume group, since /dev/${name} exists`);
    requireMembers(context, at, `volume group ${name}`, "LVM", members.length, 1);
    for (const { origin } of members) {
      if (origin[0] === "volumeGroups" && origin.length === 5)
        context.invalid(origin, "LVM does not look for physical volumes on its own logical volumes");
    }
    const volumes = context
      .keys("volumeGroups", name, "volumes")
      .map((each) => lowerVolume(context, name, each, members.length));
    checkShares(context, name, volumes);
    const rank = (volume: LogicalVolume): number => (volume.type === "thin" ? 2 : Number(isRest(volume)));
    return {
      name,
      members: members.map(({ device, uuid }) => ({ device, uuid })),
      volumes: volumes.toSorted((a, b) => rank(a) - rank(b)),
      ...systemMark(context, "volumeGroups", name),
    };
  });
}

function lowerVolume(context: Context, group: string, name: string, members: number): LogicalVolume {
  const at = ["volumeGroups", group, "volumes", name] as const;
  const { type, pool, content, size: written } = context.read(...at);
  const size = sizeOf(context, [...at, "size"], written);
  if (!plainName.test(name)) context.invalid(at, "a logical volume's name has up to 55 letters, digits and _ . -");
  else if (reservedVolume.test(name)) context.invalid(at, `LVM keeps names like ${name} for itself`);
  if (members > 0)
    requireMembers(context, [...at, "type"], `volume group ${group}`, type, members, fewestMembers[type]);
  if ("percent" in size && (!Number.isInteger(size.percent) || type === "thin"))
    context.invalid(
      [...at, "size"],
      type === "thin" ? "a thin volume takes a size, not a share" : "LVM takes only whole percentages",
    );
  if (type === "thin-pool" && content !== null)
    context.invalid([...at, "content"], "a thin pool holds only thin volumes", `add one with \`pool = "${name}"\``);
  const siblings = context.keys("volumeGroups", group, "volumes");
  if ((type === "thin") !== (pool !== null)) context.invalid(at, "a thin volume needs `pool`, and no other takes it");
  else if (
    pool !== null &&
    (!siblings.includes(pool) || context.read("volumeGroups", group, "volumes", pool, "type") !== "thin-pool")
  )
    context.invalid([...at, "pool"], `volume group ${group} has no thin pool named ${JSON.stringify(pool)}`);
  return { name, device: `/dev/${group}/${name}`, size, type, pool };
}

function checkShares(context: Context, group: string, volumes: LogicalVolume[]): void {
  const paths = (some: LogicalVolume[]): string[][] =>
    some.map(({ name }) => ["volumeGroups", group, "volumes", name, "size"]);
  const rest = volumes.filter(isRest);
  if (rest.length > 1) context.invalid(paths(rest), `only one volume of ${group} can take the rest`);
  const shares = volumes.filter((volume) => "percent" in volume.size && !isRest(volume));
  const total = shares.reduce((sum, { size }) => sum + ("percent" in size ? size.percent : 0), 0);
  if (total > 100)
    context.invalid(paths(shares), `the volumes of ${group} do not fit: the shares alone come to ${total}%`);
}
