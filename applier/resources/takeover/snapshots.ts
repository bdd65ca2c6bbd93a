// A new sanoid.conf takes effect within minutes, and no rollback brings a destroyed snapshot back.

import { sha256 } from "../../../target/hash.ts";
import { Script, sh } from "../../../target/shell/script.ts";
import type { Planner } from "../../plan/planner.ts";
import type { Probe } from "../../plan/resource.ts";
import { bytesOf } from "../paths/content.ts";
import { originals, savedOriginalOf } from "../paths/originals.ts";
import { type Ini, parseIni, UnreadableConfig } from "../sanoid/ini.ts";
import { describeInstallation, type Installation, parseInstallation } from "../sanoid/installation.ts";
import { type Policy, pathsIn, policiesOf } from "../sanoid/policies.ts";
import { countLost, parseSnapshots, shortenings } from "../sanoid/pruning.ts";
import { PoolForecast } from "../storage/forecast.ts";
import { poolOf, unlessZfs } from "../storage/zfs.ts";
import { requireConsent } from "./consent.ts";

const file = "/etc/sanoid/sanoid.conf";

/** What changes for the datasets that one section of the new file governs. */
interface Loss {
  reasons: Set<string>;
  hooks: Set<string>;
  /** The old file had a longer retention for one of them, as opposed to none. */
  isShortened: boolean;
  snapshots: number;
}

/** The text that the run leaves in the file: the config's, or the original that hostc gives back. */
async function comingText({ system, session, secrets }: Probe): Promise<string> {
  const wanted = system.files.find(({ path }) => path === file);
  if (wanted) return String("secret" in wanted.content ? await secrets.resolve(wanted.content) : bytesOf(wanted));
  const target = system.links.find(({ path }) => path === file)?.target;
  const places = target
    ? [target]
    : Object.values(originals).map((folder) => savedOriginalOf(file, folder === originals.lasting, new Map()).place);
  return session.read(
    "read the coming sanoid.conf",
    sh`cd /etc/sanoid 2>/dev/null || :
for place in ${places}; do if [ -f "$place" ]; then cat "$place" && break; fi; done`,
  );
}

function orNothing<T>(read: () => Map<string, T>): Map<string, T> {
  try {
    return read();
  } catch (error) {
    if (error instanceof UnreadableConfig) return new Map();
    throw error;
  }
}

/** The pools among these that are imported, and all their datasets. */
async function listDatasets({ session }: Probe, pools: readonly string[]): Promise<string[]> {
  const script = sh`${unlessZfs}
for pool in ${pools}; do
  if listed=$(zfs list -o name -t filesystem,volume -Hr "$pool" 2>&1); then printf '%s\\n' "$listed"
  else case $listed in *'does not exist'* | *'cannot open'*) ;; *) fail "$listed" ;; esac; fi
done`;
  return (await session.read("list the datasets", script)).split("\n").filter(Boolean);
}

function droppedHooks(before: Policy | undefined, after: Policy): string[] {
  const hooks = [...(before?.settings ?? [])].filter(([key, value]) => key.endsWith("_script") && value !== "");
  return hooks.flatMap(([key]) => (after.settings.get(key) ? [] : key));
}

async function lossesOf(probe: Probe, old: Ini, next: Ini, installation: Installation) {
  const named = [...pathsIn(old), ...pathsIn(next)];
  const existing = await listDatasets(
    probe,
    [...new Set(named.map(poolOf))].filter((pool) => /^[a-z]/i.test(pool)),
  );
  const read = (ini: Ini): Map<string, Policy> =>
    orNothing(() => policiesOf(ini, installation, [...existing, ...named]));
  const [before, after] = [read(old), read(next)];
  const imported = new Set(existing.map(poolOf));
  const shortened = [...after].filter(([name, policy]) => shortenings(before.get(name), policy).length > 0);
  const pools = [...new Set(shortened.map(([name]) => poolOf(name)))].filter((pool) => imported.has(pool));
  const script = sh`date +%s\nzfs get -Hrpt snapshot creation ${pools}`;
  const listing = pools.length > 0 ? await probe.session.read("list the snapshots", script) : "";
  const snapshots = parseSnapshots(listing);
  const losses = new Map<string, Loss>();
  for (const [name, policy] of after) {
    const [section = name] = policy.sections;
    const loss = losses.get(section) ?? { reasons: new Set(), hooks: new Set(), isShortened: false, snapshots: 0 };
    losses.set(section, loss);
    const earlier = before.get(name);
    const reasons = shortenings(earlier, policy);
    for (const reason of reasons) loss.reasons.add(reason);
    for (const hook of droppedHooks(earlier, policy)) loss.hooks.add(hook);
    loss.isShortened ||= earlier !== undefined && reasons.length > 0;
    loss.snapshots += countLost(snapshots.get(name) ?? [], earlier, policy, Number.parseInt(listing, 10));
  }
  const abandoned = [...before].filter(([name, { autosnap }]) => autosnap && !after.has(name)).map(([name]) => name);
  return { losses, imported, abandoned };
}

export async function guardSnapshots(probe: Probe, planner: Planner): Promise<void> {
  if (!planner.hasChange(({ name }) => name === file)) return;
  const { session, state } = probe;
  const [present, coming, installed] = await Promise.all([
    session.read(`read ${file}`, sh`[ ! -f ${file} ] || cat ${file}`),
    comingText(probe),
    session.read("look at sanoid", new Script(describeInstallation)),
  ]);
  const [old, next] = [orNothing(() => parseIni(present)), orNothing(() => parseIni(coming))];
  const { losses, imported, abandoned } = await lossesOf(probe, old, next, parseInstallation(installed));
  // What hostc did not write, or what has been edited since, holds a retention that the config may never have had.
  const isTakeover = state.paths.get(file)?.hash !== sha256(present);
  for (const [section, { reasons, hooks, isShortened, snapshots }] of losses) {
    const pool = poolOf(section);
    const isUnseen = !imported.has(pool) && planner.ask(PoolForecast).coming.get(pool) === "imported";
    if (isTakeover && hooks.size > 0)
      planner.note("snapshots", section, `${[...hooks].join(" and ")} will no longer run`);
    if (reasons.size === 0 || !(isShortened || isUnseen || snapshots > 0)) continue;
    const count = isUnseen
      ? `how many snapshots will go cannot be told before ${pool} is imported`
      : `${snapshots} snapshot${snapshots === 1 ? "" : "s"} will go at sanoid's next run`;
    const loss = `${[...reasons].join(", ")}: ${count}`;
    // Snapshots of a dataset that hostc's file did not cover are not hostc's either.
    if (isTakeover || !isShortened) requireConsent("snapshots", section, loss, probe, planner);
    else planner.note("snapshots", section, loss);
  }
  for (const name of isTakeover ? abandoned : [])
    planner.note(
      "snapshots",
      name,
      "the new sanoid.conf does not cover it, so it gets no more; those that it has stay",
    );
}
