import { sameValue } from "../../../generators/storage/zfs-properties.ts";
import type { Dataset, Pool } from "../../../generators/system/index.ts";
import { allows } from "../../../target/machine.ts";
import { lines, type Script, sh } from "../../../target/shell/script.ts";
import type { Planner } from "../../plan/planner.ts";
import { namesOf, type Probe, type Resource } from "../../plan/resource.ts";
import { describeContent } from "./blocks.ts";
import { creationOf } from "./datasets.ts";
import { DeviceForecast, PoolForecast } from "./forecast.ts";
import { Formatting, keepRecord } from "./formatted.ts";
import { type Member, planPoolDisks, probeMember, vdevWords } from "./pool-disks.ts";
import { Subject } from "./subject.ts";
import { type FoundVdev, parseVdevs } from "./vdevs.ts";
import { assignments, ifImported, type Property, parseProperties, unlessZfs } from "./zfs.ts";

interface PoolFacts {
  /** Undefined unless it is imported. */
  properties: Map<string, Property> | undefined;
  vdevs: FoundVdev[];
  members: Map<string, Member>;
  /** For a pool with no declared disk: whether one of its name could be imported. Null without ZFS to ask. */
  importable: boolean | null;
}

function devicesOf(pool: Pool): string[] {
  return pool.vdevs.flatMap((vdev) => vdev.devices);
}

async function probePool(probe: Probe, pool: Pool): Promise<PoolFacts> {
  const { name } = pool;
  const wanted = [...new Set(["expandsize", ...Object.keys(pool.properties)])].join(",");
  const devices = devicesOf(pool);
  const read = (script: Script): Promise<string> => probe.session.read(`read the pool ${name}`, script);
  const [properties, status, members] = await Promise.all([
    read(ifImported(name, sh`zpool get -Hp ${wanted} ${name}`)),
    devices.length === 0 ? "" : read(ifImported(name, sh`zpool status -P ${name}\necho ==\nzpool status -g ${name}`)),
    Promise.all(devices.map(async (device) => [device, await probeMember(probe.session, device)] as const)),
  ]);
  const offered =
    properties === "" && pool.vdevs.length === 0 ? await read(sh`${unlessZfs}\necho; zpool import || :`) : "";
  const [byPath = "", byGuid = ""] = status.split(/^==\n/m);
  return {
    properties: parseProperties(properties).get(name),
    vdevs: parseVdevs(byPath, byGuid),
    members: new Map(members),
    importable: offered === "" ? null : offered.split("\n").some((line) => line.trim() === `pool: ${name}`),
  };
}

/** `-f` accepts disks of unequal size. It can force nothing else, since each device is seen to be blank first. */
export function createScript(
  pool: Pool,
  root: Dataset | undefined,
  key: Script | undefined,
  extra: string[] = [],
): Script {
  const vdevs = pool.vdevs.flatMap(vdevWords);
  // The pool's own dataset is mounted later, like any other, once it is known to hide nothing.
  const properties = { ...(root ? creationOf(root) : {}), mountpoint: "none" };
  const create = sh`zpool create -f ${extra} ${assignments("-o", pool.properties)} ${assignments("-O", properties)} ${pool.name} ${vdevs}`;
  return lines([
    ...devicesOf(pool).map((device) => sh`require_blank ${device}`),
    key ? sh`${key} | ${create}` : create,
  ]);
}

function planImported(pool: Pool, facts: PoolFacts, properties: Map<string, Property>, subject: Subject): void {
  const { name } = pool;
  const expands = Number(properties.get("expandsize")?.value) > 0;
  if (facts.vdevs.length > 0) planPoolDisks(pool, facts.vdevs, facts.members, expands, subject);
  else if (pool.vdevs.length > 0) subject.defer("its disks changed while they were read; apply again");
  for (const [property, value] of Object.entries(pool.properties)) {
    const actual = properties.get(property)?.value ?? "";
    if (sameValue(property, value, actual, "")) continue;
    const details = [`${property} ${actual} → ${value}`];
    if (property === "ashift") details.push("this affects only disks that are added later");
    subject.change("update", details, sh`zpool set ${`${property}=${value}`} ${name}`);
  }
}

/** Never forced: a pool that another machine has not exported may still be in use there. */
function planImport(pool: Pool, guid: string | undefined, planner: Planner): void {
  const { name } = pool;
  const where =
    pool.vdevs.length > 0 ? ["-d", "/dev/mapper", "-d", "/dev/disk/by-partuuid"] : ["-d", "/dev/disk/by-id"];
  const script = lines([
    sh`[ -d /proc/spl/kstat/zfs/${name} ] || zpool import -N ${where} ${guid ?? name} || zpool import -N ${guid ?? name}`,
    ...Object.entries(pool.properties).map(([property, value]) => sh`zpool set ${`${property}=${value}`} ${name}`),
  ]);
  planner.change("pools", { action: "update", kind: "pool", name, details: ["import it"] }, script);
  planner.tell(PoolForecast).coming.set(name, "imported");
}

function planPool(pool: Pool, facts: PoolFacts, subject: Subject): void {
  const { name } = pool;
  const { planner, isKnown: known } = subject;
  const { system } = subject.situation;
  const members = [...facts.members].map(
    ([device, { block }]) =>
      [device, planner.ask(DeviceForecast).coming.has(device) ? undefined : block?.signatures] as const,
  );
  const label = members
    .flatMap(([, content]) => content ?? [])
    .find((each) => each.type === "zfs_member" && each.label === name);
  const foreign = members.filter(([, content]) =>
    content?.some((each) => each.type !== "zfs_member" || each.label !== name),
  );
  const absent = members.filter(([device, content]) => !content && !planner.ask(DeviceForecast).coming.has(device));
  // What lies inside a volume that is only now being opened has not been seen.
  const unseen = members.some(([device]) => planner.ask(DeviceForecast).coming.get(device)?.opened);

  const formatting = new Formatting(subject, devicesOf(pool));
  if (facts.properties || label) formatting.record();

  if (facts.properties) planImported(pool, facts, facts.properties, subject);
  else if (foreign.length > 0) {
    for (const [device, content] of foreign) {
      planner.refuse("pool", name, `${device} holds ${describeContent(content ?? [])}, which hostc did not put there`);
    }
  } else if (members.length === 0 && facts.importable === false) {
    if (known) planner.defer("pool", name, "cannot be found");
    else planner.refuse("pool", name, "has no declared disk, so it must exist already, and there is none of that name");
  } else if (label || members.length === 0) planImport(pool, label?.uuid, planner);
  else if (absent.length > 0) planner.defer("pool", name, `${absent[0]?.[0]} is not there`);
  else if (unseen) planner.defer("pool", name, "its volumes are being opened; apply again once they are");
  else {
    formatting.begin("check that these are the right disks");
    const root = system.datasets.find((dataset) => dataset.name === name);
    const key = root?.encryption
      ? planner.printSecret(root.encryption.passphrase, `the passphrase of ${name}`)
      : undefined;
    const details = pool.vdevs.map(({ role, layout, devices }) => `${role}: ${layout} of ${devices.length}`);
    planner.change("pools", { action: "create", kind: "pool", name, details }, createScript(pool, root, key));
    planner.tell(PoolForecast).coming.set(name, "created");
  }
}

export const pools: Resource<PoolFacts[]> = {
  lane: "storage",
  probe: (probe) =>
    Promise.all(allows(probe.machine, "installer") ? probe.system.pools.map((pool) => probePool(probe, pool)) : []),

  plan(facts, situation, planner) {
    for (const { name } of situation.system.pools) keepRecord("pool", name, situation, planner);
    if (planner.lacks("installer", "pool", namesOf(situation.system.pools))) return;
    for (const [i, pool] of situation.system.pools.entries()) {
      const found = facts[i];
      if (found) planPool(pool, found, new Subject(planner, situation, "pools", "pool", pool.name));
    }
  },
};
