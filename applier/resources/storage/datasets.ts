import { formatSize } from "../../../generators/storage/sizes.ts";
import { fixedAtCreation, sameValue } from "../../../generators/storage/zfs-properties.ts";
import type { Dataset } from "../../../generators/system/index.ts";
import { lines, type Script, sh } from "../../../target/shell/script.ts";
import type { Planner } from "../../plan/planner.ts";
import { leaving, namesOf, type Resource, type Situation } from "../../plan/resource.ts";
import { MountForecast } from "../mount-forecast.ts";
import { claimPlace } from "../mounts.ts";
import { type Facts, type Found, isMountedAt, placesOf, probeDatasets } from "./dataset-facts.ts";
import { keyScript, planKey } from "./dataset-keys.ts";
import { DeviceForecast, PoolForecast } from "./forecast.ts";
import { earlierNames, planRenaming, renamingObstacle, renamingUnseen, stateAfter } from "./renaming.ts";
import { assignments, poolOf } from "./zfs.ts";

/** `zfs inherit` does not take these. */
const resets = new Map([
  ...["quota", "refquota", "reservation", "refreservation", "filesystem_limit", "snapshot_limit"].map(
    (name) => [name, "none"] as const,
  ),
  ["canmount", "on"],
]);

/** The properties that a dataset is made with. An encrypted one reads its passphrase from standard input. */
export function creationOf({ initial, properties, encryption }: Dataset): Record<string, string> {
  const encrypted: Record<string, string> = encryption ? { encryption: "on", keyformat: "passphrase" } : {};
  return { ...encrypted, ...initial, ...properties, ...(encryption ? { keylocation: "prompt" } : {}) };
}

export function createScript(dataset: Dataset, key: Script | undefined): Script {
  const { name, volume } = dataset;
  const kind = volume ? [...(volume.sparse ? ["-s"] : []), "-V", volume.size] : ["-u"];
  const create = sh`zfs create ${kind} ${assignments("-o", creationOf(dataset))} ${name}`;
  return sh`has_dataset ${name} || ${key ? sh`${key} | ${create}` : create}`;
}

/** What cannot be changed without making the dataset anew. */
function obstacles({ name, volume, encryption, properties }: Dataset, found: Found, version: string): string[] {
  const value = (property: string): string => found.get(property)?.value ?? "";
  const reasons = Object.entries(properties)
    .filter(
      ([property, wanted]) => fixedAtCreation.has(property) && !sameValue(property, wanted, value(property), version),
    )
    .map(
      ([property, wanted]) =>
        `has ${property}=${value(property)}, not ${wanted}, and that is fixed when a dataset is made`,
    );
  if ((value("type") === "volume") !== (volume !== null)) reasons.push(`is a ${value("type")}`);
  else if (volume && volume.size < Number(value("volsize"))) {
    reasons.push(`has ${formatSize(Number(value("volsize")))}, and shrinking it would cut off what it holds`);
  }
  if (encryption && value("encryptionroot") !== name) reasons.push("was made without a key of its own");
  return reasons;
}

function planProperties(
  dataset: Dataset,
  found: Found,
  { version }: Facts,
  { state }: Situation,
  planner: Planner,
): void {
  const { name, volume, properties } = dataset;
  const edits: [string, Script][] = [];
  const wanted = volume ? { ...properties, volsize: String(volume.size) } : properties;
  for (const [property, value] of Object.entries(wanted)) {
    const { value: actual = "", source = "-" } = found.get(property) ?? {};
    const same = sameValue(property, value, actual, version);
    // While the pool is full, its reserve is lent to the system.
    if (
      poolOf(name) === planner.ask(PoolForecast).full &&
      /\/(reserved|system|keep)$/.test(name) &&
      /reservation$/.test(property)
    )
      continue;
    // A value that is only inherited would change with the parent's.
    if (fixedAtCreation.has(property) || (same && !source.startsWith("inherited"))) continue;
    edits.push([
      `${property} ${same ? "inherited" : actual} → ${value}`,
      sh`zfs set ${`${property}=${value}`} ${name}`,
    ]);
  }
  for (const key of leaving(state.properties, planner.state.properties.keys())) {
    const property = key.slice(name.length + 1);
    if (!key.startsWith(`${name}@`) || found.get(property)?.source !== "local" || fixedAtCreation.has(property))
      continue;
    const reset = dataset.initial[property] ?? resets.get(property);
    const script = reset ? sh`zfs set ${`${property}=${reset}`} ${name}` : sh`zfs inherit ${property} ${name}`;
    edits.push([`${property} ${found.get(property)?.value} → ${reset ?? "inherited"}`, script]);
  }
  if (edits.length === 0) return;
  const details = edits.map(([detail]) => detail);
  planner.change(
    "datasets",
    { action: "update", kind: "dataset", name, details },
    lines(edits.map(([, script]) => script)),
  );
}

/** For a dataset that has not been seen: a new one, or one in a pool that this run makes or imports. */
function planUnseen(dataset: Dataset, planner: Planner): void {
  const { name, encryption, properties, initial } = dataset;
  const pool = planner.ask(PoolForecast).coming.get(poolOf(name));
  const key = encryption ? planner.printSecret(encryption.passphrase, `the passphrase of ${name}`) : undefined;
  const own = name === poolOf(name);
  const later =
    own && pool === "created" ? { mountpoint: properties.mountpoint ?? initial.mountpoint ?? `/${name}` } : {};
  const settings = Object.entries(pool === "imported" ? properties : later)
    .filter(([property]) => !fixedAtCreation.has(property))
    .map(([property, value]) => sh`zfs set ${`${property}=${value}`} ${name}`);
  const script = lines([
    ...(pool === "imported" ? renamingUnseen(dataset) : []),
    !own && createScript(dataset, key),
    key ? keyScript(dataset, key) : false,
    ...settings,
  ]);
  const details = Object.entries(properties).map(([property, value]) => `${property}=${value}`);
  if (pool === "imported") details.unshift("unless the pool has it");
  planner.step(
    "datasets",
    `create dataset ${name}`,
    lines([sh`:`, script]),
    own ? [] : [{ action: "create", kind: "dataset", name, details }],
  );
}

/** Tells what lies on a volume how this run leaves its device. */
function announceVolume(name: string, size: number, found: Found | undefined, planner: Planner): void {
  const device = `/dev/zvol/${name}`;
  if (!found)
    planner
      .tell(DeviceForecast)
      .coming.set(device, { opened: planner.ask(PoolForecast).coming.get(poolOf(name)) === "imported", size });
  else if (found.get("keystatus")?.value === "unavailable")
    planner.tell(DeviceForecast).coming.set(device, { opened: true });
  else if (Number(found.get("volsize")?.value) < size) planner.tell(DeviceForecast).grown.set(device, size);
}

export const datasets: Resource<Facts> = {
  probe: probeDatasets,

  plan(facts, before, planner) {
    const situation = { ...before, state: stateAfter(before.state, facts.renamings) };
    const { system, state } = situation;
    if (planner.lacks("installer", "dataset", namesOf(system.datasets))) {
      planner.state.properties = state.properties;
      return;
    }
    planner.tell(PoolForecast).moves.push(...facts.moves);
    const places = placesOf(situation, facts.existing);
    const mounting: [string, string][] = [];
    for (const [i, dataset] of system.datasets.entries()) {
      const { name } = dataset;
      const found = facts.existing.get(name);
      const place = places.get(name);
      if (name !== poolOf(name)) planner.holdsData("dataset", name);
      for (const property of Object.keys(dataset.properties)) planner.state.properties.set(`${name}@${property}`, true);
      if (!facts.existing.has(poolOf(name)) && !planner.ask(PoolForecast).coming.has(poolOf(name))) {
        planner.defer("dataset", name, "its pool is not there");
        if (place) planner.tell(MountForecast).unavailable.push(place);
        continue;
      }
      planner.tell(PoolForecast).datasets.add(name);
      const renaming = facts.renamings.find(({ to }) => to === name);
      if (renaming) planRenaming(renaming, facts.existing, planner);
      for (const earlier of earlierNames(dataset).filter((each) => facts.existing.has(each)))
        planner.note("dataset", earlier, `is not renamed, since ${name} exists too`);
      if (dataset.volume) announceVolume(name, dataset.volume.size, found, planner);
      const isImported = planner.ask(PoolForecast).coming.get(poolOf(name)) === "imported";
      const obstacle = !found && renamingObstacle(dataset, facts.existing, isImported);
      if (obstacle) {
        planner.refuse("dataset", name, obstacle);
      } else if (found) {
        for (const reason of obstacles(dataset, found, facts.version)) {
          planner.refuse("dataset", name, `${reason}; make a new one, and copy the data to it`);
        }
        planKey(dataset, found, facts.hasKeyFile[i] ?? false, planner);
        planProperties(dataset, found, facts, situation, planner);
      } else planUnseen(dataset, planner);
      if (place && !isMountedAt(found, place)) mounting.push([name, place]);
    }
    for (const [name, place] of mounting.sort(([, a], [, b]) => a.length - b.length)) {
      claimPlace(place, facts.hidden, planner);
      const changes = facts.existing.has(name) ? [{ action: "start", kind: "mount", name: place } as const] : [];
      planner.step("mounts", `mount ${name}`, sh`mount_dataset ${name}`, changes);
    }
  },
};
