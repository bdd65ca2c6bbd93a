// Pools, and the vdevs that their members form.

import type { Config, PoolLayout, StorageLayer } from "../config/index.ts";
import type { Context } from "../context.ts";
import type { Pool, Vdev } from "../system/index.ts";
import { membersOf, warnOfSharedDisk } from "./members.ts";
import { lowerProperties } from "./properties.ts";
import { poolNameFault } from "./zfs-names.ts";

type PoolConfig = Config["pools"][string];

const fewestMembers: Record<PoolLayout, number> = { single: 1, stripe: 1, mirror: 2, raidz1: 2, raidz2: 3, raidz3: 4 };

export function generatePools(context: Context, layers: StorageLayer[]): Pool[] {
  const members = membersOf(context, layers, "pools");
  return [...members].map(([name, own]) => lowerPool(context, name, own));
}

function lowerPool(context: Context, name: string, members: StorageLayer[]): Pool {
  const at = ["pools", name];
  const config = context.read("pools", name);
  const fault = poolNameFault(name);
  if (fault) context.invalid(at, `${JSON.stringify(name)} cannot name a pool: ${fault}`);

  const system = members.some((member) => member.system);
  const stray = members.find((member) => member.system !== system);
  if (stray && !context.read("boot", "enable"))
    context.invalid([...stray.origin, "pool"], `pool ${name} lies on system disks, and ${stray.disk} is not one`);

  const written = lowerProperties(context, [...at, "properties"], config.properties, "pool");
  if (members.length === 0 && config.vdevs.length === 0) {
    if (config.layout !== null && !isZfsRoot(context, name)) {
      context.warn(
        [...at, "layout"],
        `no disk names pool ${name}, so it must exist already and keeps the layout that it has`,
        `to have it made, give disks \`content { type = "zfs", pool = "${name}" }\``,
      );
    }
    return { name, vdevs: [], properties: written, system };
  }
  const vdevs =
    config.vdevs.length > 0 ? explicitVdevs(context, name, config, members) : [oneVdev(context, name, config, members)];
  return { name, vdevs, properties: { ashift: "12", ...written }, system };
}

/** The user wrote this pool's layout and disks under `zfsRoot`. */
function isZfsRoot(context: Context, pool: string): boolean {
  return pool === "zroot" && context.read("zfsRoot", "enable");
}

function oneVdev(context: Context, pool: string, { layout }: PoolConfig, members: StorageLayer[]): Vdev {
  const at = isZfsRoot(context, pool) ? ["layout", "disks"].map((option) => ["zfsRoot", option]) : [["pools", pool]];
  return vdevOf(context, at, `pool ${pool}`, "data", layout, members);
}

function explicitVdevs(context: Context, pool: string, config: PoolConfig, members: StorageLayer[]): Vdev[] {
  const at = ["pools", pool, "vdevs"];
  if (config.layout !== null && !isZfsRoot(context, pool)) {
    context.invalid([["pools", pool, "layout"], at], `pool ${pool} has both \`layout\` and \`vdevs\``);
  }

  const unused = new Set(members);
  let complete = true;
  const vdevs = config.vdevs.map(({ role, layout, members: names }, index) => {
    const found = names.flatMap((name) => findMember(context, at, members, unused, name) ?? []);
    if (found.length === names.length)
      return vdevOf(context, [at], `vdev ${index + 1} of pool ${pool}`, role, layout, found);
    complete = false;
    return { role, layout: "stripe" as const, devices: [] };
  });
  if (!complete) return vdevs;

  for (const member of unused) {
    context.invalid(
      [[...member.origin, "pool"], at],
      `${memberName(member)} names pool ${pool}, but is in none of its vdevs`,
    );
  }
  if (!vdevs.some(({ role }) => role === "data")) context.invalid(at, `pool ${pool} has no data vdev`);
  warnOfWeakVdevs(context, at, pool, vdevs);
  return vdevs;
}

function findMember(
  context: Context,
  at: string[],
  members: StorageLayer[],
  unused: Set<StorageLayer>,
  name: string,
): StorageLayer | null {
  const [member, ...others] = members.filter((layer) => name === layer.disk || name === memberName(layer));
  if (member && others.length === 0 && unused.delete(member)) return member;
  const known = `its members are: ${members.map(memberName).join(", ") || "none"}`;
  if (!member) context.invalid(at, `${JSON.stringify(name)} is not a member of the pool`, known);
  else if (others.length > 0) context.invalid(at, `disk ${name} has several members of the pool`, known);
  else context.invalid(at, `${name} is named twice in the pool's vdevs`);
  return null;
}

function memberName({ disk, partition }: StorageLayer): string {
  return partition === null ? disk : `${disk}/${partition}`;
}

function vdevOf(
  context: Context,
  at: string[][],
  subject: string,
  role: Vdev["role"],
  written: PoolLayout | null,
  members: StorageLayer[],
): Vdev {
  const count = members.length;
  const plain = role === "cache" || role === "spare";
  const layout = written ?? (plain ? "stripe" : "single");
  const disks = `${count} ${count === 1 ? "disk" : "disks"}`;
  if (layout === "single" && count > 1) {
    const state = written === null ? "no layout" : "the layout single";
    context.invalid(
      at,
      `${subject} has ${disks} and ${state}`,
      "set `layout` to mirror, raidz1, raidz2, raidz3 or stripe",
    );
  } else if (count < fewestMembers[layout]) {
    context.invalid(at, `${subject} has ${disks}, and ${layout} needs at least ${fewestMembers[layout]}`);
  } else if ((plain && layout === "mirror") || (role !== "data" && layout.startsWith("raidz"))) {
    context.invalid(at, `${subject} is a ${role} vdev, which cannot be ${layout}`);
  } else if (layout !== "stripe") warnOfSharedDisk(context, at, subject, members);
  return { role, layout: layout === "single" ? "stripe" : layout, devices: members.map(({ device }) => device) };
}

/** Losing such a vdev loses the pool. */
export function isVital({ role }: Pick<Vdev, "role">): boolean {
  return role === "data" || role === "special" || role === "dedup";
}

function warnOfWeakVdevs(context: Context, at: string[], pool: string, vdevs: Vdev[]): void {
  const spare = ({ layout, devices }: Vdev): number => redundancy(layout, devices.length);
  const best = Math.max(...vdevs.filter(({ role }) => role === "data").map(spare));
  vdevs.forEach((vdev, index) => {
    if (isVital(vdev) && spare(vdev) < best) {
      context.warn(
        at,
        `vdev ${index + 1} of pool ${pool} has less redundancy than the rest, and the pool is lost with it`,
      );
    }
  });
}

export function redundancy(layout: string, devices: number): number {
  if (layout === "stripe") return 0;
  return layout === "mirror" ? devices - 1 : Number(layout.slice(-1));
}
