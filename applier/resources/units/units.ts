import type { Unit } from "../../../generators/system/index.ts";
import { sh } from "../../../target/shell/script.ts";
import type { Planner } from "../../plan/planner.ts";
import { namesOf, type Resource, type Situation } from "../../plan/resource.ts";
import { PackageForecast } from "../packages/forecast.ts";
import { isTemplate, missingUnit, probeUnits, type UnitFacts } from "./facts.ts";
import { type Noted, planLeaving, readNoted, remember } from "./found.ts";
import { planRunning, triggerTargets } from "./running.ts";
import { planEnabling, planEnablingAnew, wayIn } from "./steps.ts";

interface Facts {
  units: Map<string, UnitFacts>;
  noted: Noted;
}

/** Whether a package or a file of this run may define a unit that is missing now. */
function unitsMayCome(planner: Planner): boolean {
  const definesUnits =
    /\/(systemd\/(system\/[^/]+$|system-generators\/)|containers\/systemd\/)|^\/etc\/(init\.d\/|fstab$)/;
  return (
    planner.ask(PackageForecast).installs ||
    planner.hasChange(({ action, name }) => action !== "remove" && definesUnits.test(name))
  );
}

function planSwitch({ name, enabled }: Unit, found: UnitFacts, mayCome: boolean, planner: Planner): void {
  // Where ssh.socket starts sshd, that is how the host has it.
  if (enabled === null || (enabled && found.id === wayIn && found.hasSocket)) return;
  if (!found.exists) {
    if (mayCome && (enabled || planner.ask(PackageForecast).installs)) planEnabling(name, enabled, found, planner);
    else if (enabled) planner.refuse("unit", name, "no package provides it, and the config gives it no command");
  } else if (found.masked) {
    const isUnmasked = planner.hasChange((change) => change.name === `/etc/systemd/system/${name}`);
    if (enabled && isUnmasked) planEnabling(name, enabled, missingUnit, planner);
    else if (enabled) planner.refuse("unit", name, `is masked on the host; \`systemctl unmask ${name}\` lifts that`);
  } else if (found.enabled === !enabled) planEnabling(name, enabled, found, planner);
  else if (found.enabled === null && found.wanted === !enabled && !found.hasSocket) {
    const effect = enabled ? "nothing starts it at boot; set `wantedBy`" : "the units that want it start it at boot";
    planner.note("unit", name, `can be neither enabled nor disabled, so ${effect}`);
  }
}

/** A timer or socket without its service cannot start. */
function requireService(unit: Unit, { units }: Facts, { system }: Situation, planner: Planner): void {
  const { name, activates } = unit;
  if (
    !activates ||
    unit.state !== "active" ||
    units.get(activates)?.exists !== false ||
    planner.ask(PackageForecast).installs
  )
    return;
  const isDefined = [...system.files, ...system.links].some(({ path }) => path.endsWith(`/${activates}`));
  if (
    !isDefined &&
    !planner.hasChange(
      (change) => change.action !== "remove" && /\/containers\/systemd\/|^\/etc\/init\.d\//.test(change.name),
    )
  )
    planner.refuse("unit", name, `starts ${activates}, which the host lacks; give that service a \`command\``);
}

export const units: Resource<Facts> = {
  library: ["applier/resources/units/units.sh", "applier/resources/network/handover.sh"],
  lane: "units",

  async probe(probe) {
    const { system, state, machine } = probe;
    const known = [...system.units, ...[...state.units].map(([name, { own }]) => ({ name, own }))];
    const names =
      machine.level === "running"
        ? [...namesOf(known), ...triggerTargets(probe), ...system.units.flatMap(({ activates }) => activates ?? [])]
        : namesOf(known.filter(({ own }) => !own));
    const [found, noted] = await Promise.all([
      probeUnits(probe, names),
      state.units.size > 0 ? readNoted(probe) : new Map(),
    ]);
    return { units: found, noted };
  },

  plan(facts, situation, planner) {
    const { system } = situation;
    const mayCome = unitsMayCome(planner);
    for (const unit of system.units) {
      const { name, own, enabled } = unit;
      const found = facts.units.get(name) ?? missingUnit;
      remember(unit, found, facts.noted, situation, planner);
      requireService(unit, facts, situation, planner);
      if (own || isTemplate(name) || planner.lacks("chroot", "unit", enabled === null ? [] : [name])) continue;
      if (enabled !== null && situation.state.units.get(name)?.own) planEnablingAnew(name, enabled, planner);
      else planSwitch(unit, found, mayCome, planner);
    }
    const started = system.units.filter(({ state }) => state === "active" || state === "once");
    const isOffline = planner.lacks("running", "start", namesOf(started));
    // A generator may read any file, so a unit that it has made is made again before it restarts.
    const regenerates = [...facts.units].some(
      ([name, { generated }]) => generated && planner.isTriggered("restart", name),
    );
    const reloaded = planner.settle("daemon", "systemd");
    if (!isOffline && (reloaded || regenerates)) {
      const script = sh`systemctl daemon-reload\n${reloaded || []}`;
      planner.add({ stage: "daemon-reload", label: "reload systemd", script, changes: [] });
    }
    const returning = planLeaving(facts.units, facts.noted, situation, planner);
    if (isOffline) return;
    planRunning(facts.units, { mayCome, returning }, situation, planner);
    if (planner.ask(PackageForecast).installs || situation.upgrade)
      planner.step("unit-tasks", "list the failed units", sh`note_failed`);
  },
};
