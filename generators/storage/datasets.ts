// The tree of datasets: those that are declared, those that hold replicas, and all their ancestors.
import { secretText } from "../config/index.ts";
import type { Context } from "../context.ts";
import type { Dataset, Pool } from "../system/index.ts";
import { reportUndeclared } from "./members.ts";
import { lowerProperties } from "./properties.ts";
import { MiB } from "./sfdisk.ts";
import { datasetNameFault, lineage, poolOf } from "./zfs-names.ts";

type Values = Record<string, string>;

const newPoolDataset: Values = { mountpoint: "none", compression: "lz4", acltype: "posix", xattr: "sa" };
const replicaRoot: Values = { mountpoint: "none", canmount: "off", readonly: "on", volmode: "none" };

const presetBlocks = { database: 16 * 1024, vm: 64 * 1024, media: MiB };
const largestVolumeBlock = 128 * 1024;
/** That of ZFS 2.2 and later, and a multiple of 2.1's. */
const defaultVolumeBlock = 16 * 1024;

export function generateDatasets(context: Context, pools: Pool[]): Dataset[] {
  const poolNames = new Set(pools.map(({ name }) => name));
  const replicas = new Set(context.read("storage", "replicas"));
  const tree = new Map<string, Dataset>();
  const add = (name: string): Dataset => {
    for (const each of lineage(name)) {
      if (!tree.has(each)) tree.set(each, { name: each, properties: {}, initial: {}, volume: null, encryption: null });
    }
    return tree.get(name) as Dataset;
  };

  for (const pool of pools) {
    const dataset = add(pool.name);
    if (pool.vdevs.length > 0) dataset.initial = { ...newPoolDataset };
  }
  // The modules that name these have reported an undeclared pool.
  for (const name of context.read("storage", "replicaRoots")) {
    if (poolNames.has(poolOf(name))) add(name).properties = { ...replicaRoot };
  }
  for (const name of replicas) {
    const holder = holderOf(name, replicas);
    if (holder !== null && poolNames.has(poolOf(name))) add(holder);
  }
  const declared = context.keys("datasets").filter((name) => isPlaceable(context, name, poolNames, replicas));
  for (const name of declared) lowerDataset(context, add(name));
  for (const [name, former] of Object.entries(context.read("storage", "formerReplicas"))) {
    const dataset = tree.get(name);
    if (dataset) dataset.formerNames = former.map((each) => ({ ...each, inUse: each.inUse || tree.has(each.name) }));
  }
  for (const { name, volume, renamedFrom } of tree.values()) {
    if (renamedFrom !== undefined) checkRenaming(context, name, renamedFrom, tree);
    if (volume) checkChildless(context, name, [...tree.keys()]);
  }

  return [...tree.values()].sort((a, b) => compareNames(a.name, b.name));
}

/** The dataset itself or, if receiving makes it, its nearest ancestor that hostc makes. */
export function holderOf(name: string, replicas: ReadonlySet<string>): string | null {
  const names = lineage(name);
  const first = names.findIndex((each) => replicas.has(each));
  return first === -1 ? name : (names[first - 1] ?? null);
}

function isPlaceable(context: Context, name: string, pools: Set<string>, replicas: Set<string>): boolean {
  const at = ["datasets", name];
  const fault = datasetNameFault(name);
  const replica = lineage(name).find((each) => replicas.has(each));
  if (fault) {
    context.invalid(at, `${JSON.stringify(name)} cannot name a dataset: ${fault}`);
  } else if (!pools.has(poolOf(name))) {
    reportUndeclared(context, at, "pools", poolOf(name));
  } else if (replica) {
    context.invalid(at, `${name} cannot be declared: the first replication makes ${replica}, and fails if it exists`);
  } else if (name.startsWith("zroot/system/") && context.read("zfsRoot", "enable")) {
    context.invalid(at, `${name} cannot be declared: zroot/system holds only generations`);
  } else {
    return true;
  }
  return false;
}

function lowerDataset(context: Context, dataset: Dataset): void {
  const at = ["datasets", dataset.name];
  const { mountpoint, properties, preset, volume, encryption, keyFile, renamedFrom } = context.read(
    "datasets",
    dataset.name,
  );
  if (renamedFrom !== null) dataset.renamedFrom = renamedFrom;

  if (preset) {
    // A volume's block size is fixed at creation, so a preset gives it only to a new one.
    if (volume) dataset.initial.volblocksize = String(Math.min(presetBlocks[preset], largestVolumeBlock));
    else Object.assign(dataset.properties, { recordsize: String(presetBlocks[preset]), atime: "off" });
  }
  const written = lowerProperties(context, [...at, "properties"], properties, volume ? "volume" : "filesystem");
  Object.assign(dataset.properties, written, mountpoint === null ? {} : { mountpoint });
  for (const property of Object.keys(dataset.properties)) delete dataset.initial[property];
  if (written.utf8only === "off" && (written.normalization ?? "none") !== "none") {
    context.invalid([...at, "properties"], `${dataset.name} has \`normalization\`, which needs utf8only to be on`);
  }

  if (encryption) {
    dataset.encryption = { passphrase: secretText(encryption.passphrase), keyFile };
    if (typeof encryption.passphrase === "string" && encryption.passphrase !== "") {
      const bytes = new TextEncoder().encode(encryption.passphrase).length;
      if (bytes < 8 || bytes > 512) context.invalid([...at, "encryption"], "a ZFS passphrase has from 8 to 512 bytes");
    }
  }
  if (volume) {
    dataset.volume = { size: volume.size, sparse: volume.sparse };
    checkVolume(context, dataset, volume.size);
  }
}

function checkVolume(context: Context, { name, properties, initial }: Dataset, size: number): void {
  const at = ["datasets", name];
  if (!name.includes("/"))
    context.invalid([...at, "volume"], `${name} is a pool's own dataset, and cannot be a volume`);
  if ("mountpoint" in properties)
    context.invalid([...at, "mountpoint"], `${name} is a volume, which has no mountpoint`);
  const block = Number(properties.volblocksize ?? initial.volblocksize ?? defaultVolumeBlock);
  if (size <= 0 || size % block > 0) {
    context.invalid(
      [...at, "volume", "size"],
      `the size of ${name} must be a multiple of its block size, ${block} bytes`,
    );
  }
}

function checkRenaming(context: Context, name: string, from: string, tree: Map<string, Dataset>): void {
  const at = ["datasets", name, "renamedFrom"];
  const fault = datasetNameFault(from);
  const rival = [...tree.values()].find((other) => other.renamedFrom === from && other.name < name);
  if (fault) context.invalid(at, `${JSON.stringify(from)} cannot name a dataset: ${fault}`);
  else if (poolOf(from) !== poolOf(name) || name === poolOf(name)) {
    context.invalid(at, "ZFS renames only within a pool", "copy it with `zfs send` instead");
  } else if (tree.has(from)) {
    context.invalid(at, `${from} cannot be renamed, since the config still needs it or something beneath it`);
  } else if (rival) context.invalid(at, `${rival.name} and ${name} are both renamed from ${from}`);
}

function checkChildless(context: Context, volume: string, names: string[]): void {
  const child = names.find((name) => name.startsWith(`${volume}/`));
  if (child) context.invalid(["datasets", volume, "volume"], `${volume} is a volume, and cannot hold ${child}`);
}

/** Depth first, so that a dataset is followed by all that it holds. */
function compareNames(a: string, b: string): number {
  const [left, right] = [a.replaceAll("/", "\0"), b.replaceAll("/", "\0")];
  return left < right ? -1 : Number(left > right);
}
