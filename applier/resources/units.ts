import type { Unit } from "../../generators/system/index.ts";
import type { Back, Change } from "../plan/plan.ts";
import type { Planner } from "../plan/planner.ts";
import { leaving, namesOf, type Resource, type Situation } from "../plan/resource.ts";
import { lines, type Script, sh } from "../shell/script.ts";
import { unitsWaitingFor } from "./storage/waiting.ts";
import { isTemplate, missingUnit, probeUnits, type UnitFacts } from "./unit-facts.ts";

const wayIn = "ssh.service";
export const networkd = "systemd-networkd.service";

type Facts = Map<string, UnitFacts>;
type Verb = "start" | "restart" | "try-restart" | "try-reload-or-restart";

const actionOf: Record<Verb, Change["action"]> = {
  "try-reload-or-restart": "reload",
  "try-restart": "restart",
  restart: "restart",
  start: "start",
};

/** The units that files name in `restart` or `reload`, now or at the last run. */
function triggerTargets({ system, state }: Situation): string[] {
  const paths = [...system.files, ...system.links, ...state.paths.values()];
  return paths.flatMap(({ triggers }) => (triggers ? [...triggers.restart, ...triggers.reload] : []));
}

/** Whether the config still speaks of the unit, as its own or as one that a file restarts or reloads. */
function isNamed(name: string, { system }: Situation): boolean {
  const paths = [...system.files, ...system.links];
  return (
    system.units.some((unit) => unit.name === name) ||
    paths.some(({ triggers }) => triggers.restart.includes(name) || triggers.reload.includes(name))
  );
}

function verbFor({ name, state }: Unit, facts: UnitFacts, planner: Planner): Verb | undefined {
  const restart = planner.isTriggered("restart", name);
  // A package that is installed in this run starts its unit before hostc's files are there.
  const running = facts.active || (!facts.exists && planner.installsPackages);
  if (state === "stopped" || planner.mountUnits.has(name)) return undefined;
  if (restart && state !== "any") return "restart";
  if (restart) return running ? "try-restart" : undefined;
  if (state === "active" && !facts.exists) return "restart";
  if (planner.isTriggered("reload", name) && running) return "try-reload-or-restart";
  if (state === "active") return facts.active || facts.skipped ? undefined : "start";
  return state === "once" && (facts.failed || !facts.exists) ? "start" : undefined;
}

function planEnabling(name: string, enabled: boolean, found: UnitFacts, planner: Planner): void {
  const verb = enabled ? "enable" : "disable";
  const after = sh`control ${enabled ? "disable" : "enable"} -- ${name}`;
  const back = found.exists && !(enabled && name === wayIn) ? { after } : undefined;
  const change: Change = { action: "update", kind: "unit", name, details: [verb] };
  const script = sh`systemctl ${verb} -- ${name}`;
  // Whether this run's packages bring a missing unit shows only once they are there.
  const ifThere = sh`case $(systemctl is-enabled -- ${name} 2>/dev/null) in '' | not-found) ;; *) ${script} ;; esac`;
  planner.change("reload", change, enabled || found.exists ? script : ifThere, back);
}

function planStop(name: string, stage: "stop" | "units", found: UnitFacts, planner: Planner): void {
  const script = sh`systemctl stop -- ${name} || [ $? = 5 ]`;
  planner.change(
    stage,
    { action: "stop", kind: "unit", name },
    script,
    found.active ? { after: sh`control start -- ${name}` } : undefined,
  );
}

/** What was running takes up its old files again, and what was not is stopped. */
function backOf(verb: Verb, units: readonly Unit[], facts: Facts): Back {
  const wasUp = ({ name }: Unit): boolean => facts.get(name)?.active === true;
  const started = namesOf(units.filter((unit) => !wasUp(unit) && unit.name !== wayIn));
  const running = namesOf(units.filter((unit) => wasUp(unit) || unit.name === wayIn));
  const again = verb === "try-reload-or-restart" ? "reload-or-restart" : "restart";
  return {
    before: lines([
      sh`:`,
      ...started.map(
        (name) => sh`control stop -- ${name}
control reset-failed -- ${name}`,
      ),
      started.includes(networkd) &&
        sh`control stop systemd-networkd.socket ${networkd}
put_back_addresses`,
    ]),
    after: lines([
      sh`:`,
      ...running.map(
        (name) => sh`control reset-failed -- ${name}
control ${again} -- ${name}`,
      ),
    ]),
    watched: namesOf(units.filter((unit) => unit.state === "active" || wasUp(unit))),
  };
}

function planUnitFiles(facts: Facts, { system, state, machine }: Situation, planner: Planner): void {
  for (const { name, own, enabled } of system.units) {
    const found = facts.get(name) ?? missingUnit;
    const before = state.units.get(name)?.wasEnabled ?? found.enabled;
    planner.state.units.set(name, { own, wasEnabled: enabled === null || own ? null : before });
    if (own || isTemplate(name) || planner.lacks("chroot", "unit", enabled === null ? [] : [name])) continue;
    if (!found.exists && !planner.installsPackages) {
      if (enabled) planner.refuse("unit", name, "no package provides it, and the config gives it no command");
    } else if (enabled !== null && (!found.exists || found.enabled === !enabled)) {
      planEnabling(name, enabled, found, planner);
    }
  }
  for (const name of leaving(state.units, namesOf(system.units))) {
    const { own, wasEnabled = null } = state.units.get(name) ?? {};
    const found = facts.get(name) ?? missingUnit;
    if (own && found.active && !planner.mountUnits.has(name)) planStop(name, "stop", found, planner);
    if (own && found.failed) planner.step("stop", `forget ${name}`, sh`systemctl reset-failed -- ${name}`);
    // Turning sshd back off could end the only way in.
    const restores = wasEnabled !== null && found.enabled === !wasEnabled && (wasEnabled || name !== wayIn);
    if (restores && machine.level !== "directory" && !planner.removesPackages)
      planEnabling(name, wasEnabled, found, planner);
  }
}

function planRunning(facts: Facts, situation: Situation, planner: Planner): void {
  const { system, state } = situation;
  const others = new Set(triggerTargets(situation));
  for (const name of namesOf(system.units)) others.delete(name);
  const all: Unit[] = [
    ...system.units,
    ...[...others].map(
      (name): Unit => ({ name, own: false, enabled: null, state: state.units.get(name)?.own ? "stopped" : "any" }),
    ),
  ];
  const verbs = new Map<Verb, string[]>();
  const waiting = unitsWaitingFor(planner.absentDevices, system);
  for (const unit of all.filter(({ name }) => !isTemplate(name) && !waiting.has(name))) {
    const { name } = unit;
    const found = facts.get(name) ?? missingUnit;
    // No new package is expected to bring a unit that only a file which has left the config knew of.
    if (!found.exists && !found.active && !isNamed(name, situation)) continue;
    const verb = verbFor(unit, found, planner);
    if (verb) verbs.set(verb, [...(verbs.get(verb) ?? []), name]);
    const coming = !found.exists && !unit.own && planner.installsPackages;
    if (unit.state === "stopped" && !others.has(name) && (found.active || coming))
      planStop(name, "units", found, planner);
    if (others.has(name) && !found.exists && !coming) {
      planner.note("unit", name, "a file is to restart it, but the host has no such unit");
    }
  }
  const settle = (name: string): (Script | false)[] => [
    planner.settle("restart", name),
    planner.settle("reload", name),
  ];
  for (const [verb, action] of Object.entries(actionOf) as [Verb, Change["action"]][]) {
    const names = verbs.get(verb) ?? [];
    if (names.length === 0) continue;
    const starts = (name: string): boolean => verb === "restart" && !facts.get(name)?.active;
    const changes = names.map((name): Change => ({ action: starts(name) ? "start" : action, kind: "unit", name }));
    const takesOver = names.includes(networkd) && !facts.get(networkd)?.active;
    const script = lines([
      takesOver && sh`[ -z "$way" ] || keep_addresses`,
      sh`control ${verb} ${names}`,
      ...names.flatMap(settle),
    ]);
    const back = backOf(
      verb,
      all.filter(({ name }) => names.includes(name)),
      facts,
    );
    // A unit that the config does not declare may go with its package.
    if (planner.removesPackages) back.watched = (back.watched ?? []).filter((name) => !others.has(name));
    planner.step("units", changes.map(({ action, name }) => `${action} ${name}`).join(", "), script, changes, back);
  }
  const acted = new Set([...verbs.values()].flat());
  const rest = lines(all.flatMap(({ name }) => (acted.has(name) ? [] : settle(name))));
  if (rest.source) planner.step("units", "forget restarts that are not needed", rest);
}

export const units: Resource<Facts> = {
  library: "resources/units.sh",

  probe(probe) {
    const { system, state, machine } = probe;
    const known = [...system.units, ...[...state.units].map(([name, { own }]) => ({ name, own }))];
    if (machine.level !== "running") return probeUnits(probe, namesOf(known.filter(({ own }) => !own)));
    return probeUnits(probe, [...namesOf(known), ...triggerTargets(probe)]);
  },

  plan(facts, situation, planner) {
    planUnitFiles(facts, situation, planner);
    const started = situation.system.units.filter(({ state }) => state === "active" || state === "once");
    if (planner.lacks("running", "start", namesOf(started))) return;
    const reloaded = planner.settle("daemon", "systemd");
    if (reloaded) planner.step("reload", "reload systemd", sh`systemctl daemon-reload\n${reloaded}`);
    planRunning(facts, situation, planner);
  },
};
