// Starts, stops, restarts and reloads.

import type { Unit } from "../../../generators/system/index.ts";
import { groupBy } from "../../../target/lists.ts";
import { lines, type Script, sh } from "../../../target/shell/script.ts";
import type { Back, Change } from "../../plan/plan.ts";
import type { Planner } from "../../plan/planner.ts";
import { namesOf, type Situation } from "../../plan/resource.ts";
import { MountForecast } from "../mount-forecast.ts";
import { PackageForecast } from "../packages/forecast.ts";
import { DeviceForecast } from "../storage/forecast.ts";
import { unitsWaitingFor } from "../storage/waiting.ts";
import { isTemplate, missingUnit, type UnitFacts } from "./facts.ts";
import { networkd, planStop, wayIn } from "./steps.ts";

type Facts = ReadonlyMap<string, UnitFacts>;

/** In the order of the run. `follow_files` leaves it to the run whether a unit is one that should be running. */
const commands = {
  "try-reload": { action: "reload", words: sh`control try-reload-or-restart` },
  "follow-reload": { action: "reload", words: sh`follow_files reload-or-restart` },
  "try-restart": { action: "restart", words: sh`control try-restart` },
  "follow-restart": { action: "restart", words: sh`follow_files restart` },
  restart: { action: "restart", words: sh`control restart` },
  start: { action: "start", words: sh`control start` },
} as const;

type Verb = keyof typeof commands;

/** `isNamed` is false for a unit that only a file which has left the config knew of. */
type Subject = Unit & { isNamed: boolean; isDeclared: boolean };

function targetsOf(paths: Iterable<{ triggers?: { restart: string[]; reload: string[] } | undefined }>): string[] {
  return [...paths].flatMap(({ triggers }) => (triggers ? [...triggers.restart, ...triggers.reload] : []));
}

/** The units that files name in `restart` or `reload`, now or at the last run. */
export function triggerTargets({ system, state }: Situation): string[] {
  return targetsOf([...system.files, ...system.links, ...(system.edits ?? []), ...state.paths.values()]);
}

/** `returning` have left the config, and were found running. */
function subjectsOf(facts: Facts, situation: Situation, returning: readonly string[]): Subject[] {
  const { system, state } = situation;
  const named = new Set(targetsOf([...system.files, ...system.links, ...(system.edits ?? [])]));
  const others = new Set([...triggerTargets(situation), ...returning]);
  for (const { name } of system.units) others.delete(name);
  const stateOf = (name: string, usual: Unit["state"]): Unit["state"] =>
    !returning.includes(name) ? usual : facts.get(name)?.active ? "any" : "active";
  const isLeaving = (name: string): boolean => state.units.get(name)?.own === true;
  return [
    ...system.units.map((unit) => ({
      ...unit,
      state: stateOf(unit.name, unit.state),
      isNamed: true,
      isDeclared: true,
    })),
    ...[...others].map((name) => ({
      ...{ name, own: false, enabled: null, isNamed: named.has(name), isDeclared: false },
      state: stateOf(name, isLeaving(name) ? "stopped" : "any"),
    })),
  ];
}

/** `mayCome`: a package or a file of this run may define a unit that is missing now. */
function verbFor(unit: Subject, found: UnitFacts, mayCome: boolean, planner: Planner): Verb | undefined {
  const { name, state, own, isNamed } = unit;
  const reloads = planner.isTriggered("reload", name);
  // sshd cannot keep the sockets that systemd has given it through a reload.
  const restarts = planner.isTriggered("restart", name) || (reloads && found.id === wayIn && found.hasSocket === true);
  if (state === "stopped" || planner.ask(MountForecast).units.has(name)) return undefined;
  if (state === "any") {
    // A unit that goes with its package need not run without hostc's files, and might not be able to.
    if ((!restarts && !reloads) || planner.ask(PackageForecast).leavingUnits.has(name)) return undefined;
    const action = restarts ? "restart" : "reload";
    if (own || !isNamed) return found.active ? `try-${action}` : undefined;
    const isDue = found.exists && !found.ends && !found.masked && (found.failed || (found.wanted && !found.hasSocket));
    return found.active || isDue || (!found.exists && mayCome) ? `follow-${action}` : undefined;
  }
  // A package that is installed in this run starts its unit before hostc's files are there.
  if (restarts || (state === "active" && !found.exists)) return "restart";
  if (reloads && (found.active || (!found.exists && mayCome))) return "try-reload";
  if (state === "active")
    return found.active || found.skipped || (found.hasSocket && !found.failed) ? undefined : "start";
  return found.failed || !found.exists ? "start" : undefined;
}

/** What was running takes up its old files again, and what was not is stopped. */
function backOf(verb: Verb, units: readonly Unit[], facts: Facts): Back {
  const wasUp = ({ name }: Unit): boolean => facts.get(name)?.active === true;
  const staysUp = (unit: Unit): boolean => wasUp(unit) || (facts.get(unit.name)?.id ?? unit.name) === wayIn;
  const started = namesOf(units.filter((unit) => !staysUp(unit)));
  const again = commands[verb].action === "reload" ? "reload-or-restart" : "restart";
  const reset = (name: string): Script => sh`control reset-failed -- ${name}`;
  const isFollowed = verb.startsWith("follow-");
  return {
    before: lines([
      sh`:`,
      ...started.map((name) => sh`control stop -- ${name}\n${reset(name)}`),
      started.includes(networkd) && sh`control stop systemd-networkd.socket ${networkd}\nput_back_addresses`,
    ]),
    after: lines([
      sh`:`,
      ...namesOf(units.filter(staysUp)).map((name) => sh`${reset(name)}\ncontrol ${again} -- ${name}`),
    ]),
    watched: isFollowed ? [] : namesOf(units.filter((unit) => unit.state === "active" || (wasUp(unit) && unit.own))),
    ...(isFollowed && { watchesMore: true }),
  };
}

function planVerb(verb: Verb, units: readonly Unit[], facts: Facts, { machine }: Situation, planner: Planner): void {
  const { action, words } = commands[verb];
  const names = namesOf(units);
  const starts = (name: string): boolean =>
    !facts.get(name)?.active &&
    (verb === "restart" || (verb.startsWith("follow-") && facts.get(name)?.exists === true));
  const changes = names.map((name): Change => ({ action: starts(name) ? "start" : action, kind: "unit", name }));
  const takesOver = names.includes(networkd) && !facts.get(networkd)?.active;
  const script = lines([
    takesOver && sh`[ -z "$way" ] || keep_addresses`,
    sh`${words} ${names}`,
    takesOver && machine.release === "bookworm" && sh`start_networkd_afresh`,
    settle(names, planner),
  ]);
  const label = changes.map((change) => `${change.action} ${change.name}`).join(", ");
  planner.step("units", label, script, changes, backOf(verb, units, facts));
}

function settle(names: readonly string[], planner: Planner): Script {
  return lines(names.flatMap((name) => [planner.settle("restart", name), planner.settle("reload", name)]));
}

export function planRunning(
  facts: Facts,
  { mayCome, returning }: { mayCome: boolean; returning: readonly string[] },
  situation: Situation,
  planner: Planner,
): void {
  const all = subjectsOf(facts, situation, returning);
  const waiting = unitsWaitingFor(planner.ask(DeviceForecast).absent, situation.system);
  const verbs = groupBy(all, (unit) => {
    const { name, isNamed, isDeclared } = unit;
    const found = facts.get(name) ?? missingUnit;
    if (isTemplate(name) || waiting.has(name) || (!found.exists && !found.active && !isNamed)) return undefined;
    const isComing = !found.exists && !unit.own && mayCome;
    if (unit.state === "stopped" && isDeclared && (found.active || (isComing && planner.ask(PackageForecast).installs)))
      planStop(name, "units", found, planner);
    if (!isDeclared && !found.exists && !isComing)
      planner.note("unit", name, "a file is to restart it, but the host has no such unit");
    const verb = verbFor(unit, found, mayCome, planner);
    if (!verb && isNamed && found.failed && !found.ends && unit.state === "any")
      planner.note("unit", name, "has failed; `journalctl -u` on the host tells why");
    return verb;
  });
  for (const verb of Object.keys(commands) as Verb[]) {
    const units = verbs.get(verb);
    if (units) planVerb(verb, units, facts, situation, planner);
  }
  const rest = settle(namesOf(verbs.get(undefined) ?? []), planner);
  if (rest.source) planner.step("units", "forget restarts that are not needed", rest);
}
