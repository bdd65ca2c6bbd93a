// What an apply does to a unit: whether it starts, stops, enables or restarts it.
import { formatOptionPath } from "../../compiler/index.ts";
import type { Context } from "../context.ts";
import type { Unit } from "../system/index.ts";
import { isTemplate, templateOf } from "./names.ts";
import { REACHED } from "./targets.ts";
import type { UnitSpec } from "./unit-spec.ts";

export type UnitSpecs = ReadonlyMap<string, UnitSpec>;

/** The spec that holds the unit's definition: its own, or its template's. Undefined for a packaged unit. */
export function definitionOf(spec: UnitSpec, specs: UnitSpecs): UnitSpec | undefined {
  return [spec, specs.get(templateOf(spec.name))].find((found) => found?.own);
}

export function unitState(context: Context, spec: UnitSpec, specs: UnitSpecs): Unit {
  const { name, enable } = spec;
  const definition = definitionOf(spec, specs);
  // A packaged unit that is only being adjusted may be static, or stopped on purpose.
  const enabled = definition || !context.isSet(...spec.option, "enable") ? null : enable;
  const activates = missingService(spec, specs);
  const unit = { name, own: definition !== undefined, enabled, ...(activates && { activates }) };
  if (isTemplate(name)) return { ...unit, enabled: null, state: "any" };
  if (!enable) return { ...unit, state: "stopped" };
  if (!spec.startOnApply || !(enabled || isWantedNow(spec, specs))) return { ...unit, state: "any" };
  const mayEnd = [spec, definition].some((part) => part?.ends || part?.unit.has(/^Condition/));
  return { ...unit, state: mayEnd ? "once" : "active" };
}

/** The service that a timer, socket or path unit of hostc's starts, where hostc does not write that too. */
function missingService(spec: UnitSpec, specs: UnitSpecs): string | undefined {
  const service = spec.own && !isTemplate(spec.name) ? serviceOf(spec) : undefined;
  return service && !specs.get(service)?.own && !specs.get(templateOf(service))?.own ? service : undefined;
}

/** Warns of a unit that would do nothing. */
export function checkStarted(context: Context, spec: UnitSpec, specs: UnitSpecs): void {
  const { name, option, kind } = spec;
  const service = spec.enable ? missingService(spec, specs) : undefined;
  const isWritten = (unit: string): boolean => context.keys("files").some((path) => path.endsWith(`/${unit}`));
  if (service?.endsWith(".service") && !specs.has(service) && !isWritten(service)) {
    const key = `systemd.services.${formatOptionPath([service.replace(/\.service$/, "")])}`;
    const help = `give it a \`${key}.command\`; if a package has it, say so with \`${key} {}\``;
    context.warn(option, `${name} starts ${service}, which the config does not declare`, help);
  }
  const isEnabled = kind === "service" && spec.own && spec.enable && context.isSet(...option, "enable");
  if (!isEnabled || isTemplate(name) || spec.wantedBy.length + spec.requiredBy.length > 0) return;
  const starts = (other: UnitSpec): boolean =>
    serviceOf(other) === name ||
    ["Wants", "Requires", "BindsTo", "OnFailure"].some((key) => other.unit.values(key).includes(name));
  if (![...specs.values()].some(starts))
    context.warn(
      [...option, "enable"],
      `nothing starts ${name}`,
      'to run it now and at every boot, add `wantedBy = ["multi-user.target"]`',
    );
}

function isWantedNow(spec: UnitSpec, specs: UnitSpecs, seen = new Set<UnitSpec>()): boolean {
  if (!spec.enable || seen.has(spec)) return false;
  seen.add(spec);
  return [...spec.wantedBy, ...spec.requiredBy].some((name) => {
    const other = specs.get(name);
    return REACHED.has(name) || (other?.startOnApply && !other.ends && isWantedNow(other, specs, seen));
  });
}

/** Whether a change to the unit's files restarts it. A job that a timer runs is neither cut short nor run early. */
export function restartsOnChange(spec: UnitSpec, specs: UnitSpecs, timed: ReadonlySet<string>): boolean {
  if (!spec.restartOnChange || !spec.enable || !spec.startOnApply || isTemplate(spec.name)) return false;
  if (spec.kind !== "service" || isWantedNow(spec, specs)) return true;
  return !timed.has(spec.name) && !spec.ends && !definitionOf(spec, specs)?.ends;
}

/** The names of the services that timers run. */
export function timedServices(specs: UnitSpecs): Set<string> {
  return new Set([...specs.values()].flatMap((spec) => (spec.kind === "timer" && serviceOf(spec)) || []));
}

function serviceOf({ kind, name, body }: UnitSpec): string | undefined {
  if (kind === "timer" || kind === "path") return body.values("Unit").at(-1) ?? name.replace(/\w+$/, "service");
  if (kind !== "socket") return undefined;
  const isForEach = /^(yes|true|on|1)$/.test(body.values("Accept").at(-1) ?? "");
  return body.values("Service").at(-1) ?? name.replace(/\.socket$/, isForEach ? "@.service" : ".service");
}
