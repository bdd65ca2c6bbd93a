// How each unit was found, and the way back there once it leaves the config.

import type { Unit } from "../../../generators/system/index.ts";
import { idOf } from "../../../target/hash.ts";
import { sh } from "../../../target/shell/script.ts";
import type { Planner } from "../../plan/planner.ts";
import { leaving, namesOf, type Probe, type Situation } from "../../plan/resource.ts";
import { type State, stateDirectory } from "../../state/state.ts";
import { MountForecast } from "../mount-forecast.ts";
import { PackageForecast } from "../packages/forecast.ts";
import { enabledFrom, isTemplate, missingUnit, type UnitFacts } from "./facts.ts";
import { networkd, planEnabling, planEnablingAnew, planStop, wayIn } from "./steps.ts";

/** A unit that a package brings is not there when the plan is made, so the run notes how it finds it. */
const folder = `${stateDirectory}/units`;

type Entry = NonNullable<ReturnType<State["units"]["get"]>>;
type Found = Pick<Entry, "wasEnabled" | "wasActive">;

/** By the id of the unit's name. */
export type Noted = Map<string, Found & { file: string }>;

export async function readNoted({ session }: Probe): Promise<Noted> {
  const names = await session.glance("list how units were found", sh`names_in ${folder}`);
  const entries = names.split("\n").map((name) => {
    const [id = "", enabled, active] = name.split(".");
    const wasEnabled = enabled === "not-found" ? false : enabledFrom(enabled);
    return [
      id,
      { file: `${folder}/${name}`, wasEnabled, ...(active && { wasActive: active.startsWith("activ") }) },
    ] as const;
  });
  return new Map(entries);
}

/** Only what the config decides is remembered, and for as long as it does. */
export function remember(
  unit: Unit,
  found: UnitFacts,
  noted: Noted,
  { state, machine }: Situation,
  planner: Planner,
): void {
  const { name, own, enabled } = unit;
  const before = state.units.get(name);
  const known: Partial<Found> = { ...before, ...noted.get(idOf(name)) };
  const [switches, runs] = [enabled !== null && !own, own || unit.state !== "any"];
  const isNew = !before || (before.wasEnabled === null && before.wasActive === undefined && !before.own);
  const now = machine.level === "running" && isNew && !isTemplate(name) ? found.active : undefined;
  // Once its file is hostc's own, the host no longer shows how it was.
  const first = before?.own ? null : found.enabled;
  const assumed = switches && (before?.own || !found.exists) ? false : null;
  const wasEnabled = switches || own ? (known.wasEnabled ?? first ?? assumed) : null;
  planner.state.units.set(name, { own, wasEnabled, wasActive: runs ? (known.wasActive ?? now) : undefined });
  if (
    !found.exists &&
    isNew &&
    !own &&
    (switches || runs) &&
    !isTemplate(name) &&
    planner.ask(PackageForecast).installs
  )
    planner.step("package-tasks", `note the state of ${name}`, sh`note_unit ${`${folder}/${idOf(name)}`} ${name}`);
}

/** Answers with whether the unit has to be running afterwards. */
function restore(name: string, was: Entry, found: UnitFacts, planner: Planner): boolean {
  const { own, wasEnabled } = was;
  // A release that did not note it, or a tree that was not running: what is enabled runs.
  const wasActive = was.wasActive ?? (own ? false : wasEnabled);
  // Turning sshd back off could end the only way in, and so could stopping what holds the addresses.
  const mayGo = (found.id ?? name) !== wayIn;
  if (wasActive === false && found.active && mayGo && name !== networkd && !planner.ask(MountForecast).units.has(name))
    planStop(name, "stop", found, planner);
  if (wasActive === false && found.failed)
    planner.step("stop", `forget ${name}`, sh`systemctl reset-failed -- ${name}`);
  if (wasEnabled !== null && (wasEnabled || mayGo)) {
    if (own) planEnablingAnew(name, wasEnabled, planner);
    else if (found.enabled === !wasEnabled)
      planEnabling(name, wasEnabled, found, planner, wasEnabled ? "reload" : "stop");
  }
  return wasActive === true && (own || found.exists) && !found.masked && !found.ends;
}

/**
 * Puts back the units that have left the config, and those of which it no longer says whether they run. Answers with
 * those that were found running.
 */
export function planLeaving(
  facts: ReadonlyMap<string, UnitFacts>,
  noted: Noted,
  { system, state, machine }: Situation,
  planner: Planner,
): string[] {
  const isOnlyAdjusted = ({ own, enabled, state }: Unit): boolean => !own && enabled === null && state === "any";
  const names = leaving(state.units, namesOf(system.units.filter((unit) => !isOnlyAdjusted(unit))));
  return names.filter((name) => {
    const [entry, note] = [state.units.get(name), noted.get(idOf(name))];
    if (!entry || machine.level === "directory") return false;
    if (note) planner.step("units", `forget ${name}`, sh`discard ${note.file}`, [], { paths: [note.file] });
    const was = { ...entry, ...note, ...(entry.wasEnabled === null && { wasEnabled: null }) };
    return restore(name, was, facts.get(name) ?? missingUnit, planner);
  });
}
