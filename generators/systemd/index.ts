import type { Context } from "../context.ts";
import { type Entry, fileEntry, linkEntry, noTriggers } from "../paths/entry.ts";
import type { Unit } from "../system/index.ts";
import { checkServerSchedule, pathSpec, socketSpec, timerSpec } from "./activators.ts";
import { dropInEntries } from "./drop-ins.ts";
import { mountSpec, swapSpec } from "./mounts.ts";
import { isTemplate, isUnitName, templateOf } from "./names.ts";
import { renderSections } from "./section.ts";
import { serviceSpec } from "./service.ts";
import { checkStarted, definitionOf, restartsOnChange, timedServices, type UnitSpecs, unitState } from "./state.ts";
import type { UnitSpec } from "./unit-spec.ts";
import { usedMountEntries } from "./used-mounts.ts";

const UNITS = "/etc/systemd/system";
const PACKAGED_UNITS = "/usr/lib/systemd/system";

const DRAFTERS = [
  ["mounts", mountSpec],
  ["swaps", swapSpec],
  ["sockets", socketSpec],
  ["services", serviceSpec],
  ["timers", timerSpec],
  ["paths", pathSpec],
] as const;

/** The units' states, and the files and links that define them. */
export function generateUnits(context: Context): { units: Unit[]; entries: Entry[] } {
  checkServerSchedule(context);
  const all = DRAFTERS.flatMap(([map, spec]) => context.keys("systemd", map).map((key) => spec(context, key)))
    .filter((spec) => isUnitName(spec.name))
    .map((spec) => withoutDefaultLinks(context, spec));
  const specs = new Map(all.map((spec) => [spec.name, spec]));
  for (const { name, option } of all) {
    // Only mounts can share a name, through `where`.
    const last = specs.get(name)?.option ?? option;
    if (last !== option)
      context.invalid([option, last], `two mounts have the same mountpoint, and would both be ${name}`);
  }
  for (const spec of all) checkStarted(context, spec, specs);
  const timed = timedServices(specs);
  const leftAlone = new Set(all.filter((spec) => !restartsOnChange(spec, specs, timed)).map(({ name }) => name));
  const entries = [...specs.values()].flatMap((spec) => [
    ...unitFiles(spec, toRestart(spec, all, leftAlone)),
    ...installLinks(context, spec, specs),
  ]);
  const units = all.map((spec) => unitState(context, spec, specs));
  return {
    units,
    entries: [...entries, ...usedMountEntries(context, all, units), ...dropInEntries(context, leftAlone)],
  };
}

/** A packaged timer or socket has an [Install] section of its own; an instance may be of one of hostc's templates. */
function withoutDefaultLinks(context: Context, spec: UnitSpec): UnitSpec {
  const usesDefault = (spec.own && !isTemplate(spec.name)) || templateOf(spec.name) !== spec.name;
  return usesDefault || context.isSet(...spec.option, "wantedBy") ? spec : { ...spec, wantedBy: [] };
}

/** The unit itself, or the declared instances of a template. */
function toRestart(spec: UnitSpec, all: UnitSpec[], leftAlone: Set<string>): string[] {
  const instances = () => all.filter(({ name }) => spec.restartOnChange && templateOf(name) === spec.name);
  return (isTemplate(spec.name) ? instances() : [spec]).map(({ name }) => name).filter((name) => !leftAlone.has(name));
}

function unitFiles(spec: UnitSpec, restart: string[]): Entry[] {
  const { name, option, environmentFile } = spec;
  const triggers = { ...noTriggers(), restart };
  const text = renderSections([spec.unit, spec.body]);
  const path = spec.own ? `${UNITS}/${name}` : `${UNITS}/${name}.d/50-hostc.conf`;
  const files = text === "" ? [] : [fileEntry(option, path, { text }, { triggers })];
  if (!environmentFile) return files;
  return [...files, fileEntry(option, environmentFile.path, environmentFile.content, { mode: "0600", triggers })];
}

/** The links that `systemctl enable` would make, which need no running systemd. */
function installLinks(context: Context, spec: UnitSpec, specs: UnitSpecs): Entry[] {
  const { name, option } = spec;
  const folders = [...spec.wantedBy.map((by) => `${by}.wants`), ...spec.requiredBy.map((by) => `${by}.requires`)];
  if (isTemplate(name) && folders.some((folder) => !folder.includes("@."))) {
    const help = `declare an instance, such as ${name.replace(/@.*/, "@main")}, and set \`wantedBy\` there`;
    context.invalid(option, `${name} is a template, which cannot be started`, help);
  }
  const definition = definitionOf(spec, specs);
  const target = definition ? `${UNITS}/${definition.name}` : `${PACKAGED_UNITS}/${templateOf(name)}`;
  return spec.enable ? folders.map((folder) => linkEntry(option, `${UNITS}/${folder}/${name}`, target)) : [];
}
