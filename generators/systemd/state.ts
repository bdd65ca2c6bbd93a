// What an apply does to a unit: whether it starts, stops, enables or restarts it.
import { formatOptionPath } from "../../compiler/index.ts";
import type { Context } from "../context.ts";
import type { Unit } from "../system/index.ts";
import type { Draft } from "./draft.ts";
import { isTemplate, templateOf } from "./names.ts";
import { REACHED } from "./targets.ts";

export type Drafts = ReadonlyMap<string, Draft>;

/** The draft that holds the unit's definition: its own, or its template's. Undefined for a packaged unit. */
export function definitionOf(draft: Draft, drafts: Drafts): Draft | undefined {
  return [draft, drafts.get(templateOf(draft.name))].find((found) => found?.own);
}

export function unitState(context: Context, draft: Draft, drafts: Drafts): Unit {
  const { name, enable } = draft;
  const definition = definitionOf(draft, drafts);
  // A packaged unit that is only being adjusted may be static, or stopped on purpose.
  const enabled = definition || !context.host.isSet([...draft.option, "enable"]) ? null : enable;
  const activates = missingService(draft, drafts);
  const unit = { name, own: definition !== undefined, enabled, ...(activates && { activates }) };
  if (isTemplate(name)) return { ...unit, enabled: null, state: "any" };
  if (!enable) return { ...unit, state: "stopped" };
  if (!draft.startOnApply || !(enabled || isWantedNow(draft, drafts))) return { ...unit, state: "any" };
  const mayEnd = [draft, definition].some((part) => part?.ends || part?.unit.has(/^Condition/));
  return { ...unit, state: mayEnd ? "once" : "active" };
}

/** The service that a timer or socket of hostc's starts, where hostc does not write that too. */
function missingService(draft: Draft, drafts: Drafts): string | undefined {
  const service = draft.own && !isTemplate(draft.name) ? serviceOf(draft) : undefined;
  return service && !drafts.get(service)?.own && !drafts.get(templateOf(service))?.own ? service : undefined;
}

/** Warns of a unit that would do nothing. */
export function checkStarted(context: Context, draft: Draft, drafts: Drafts): void {
  const { name, option, kind } = draft;
  const service = draft.enable ? missingService(draft, drafts) : undefined;
  const isWritten = (unit: string): boolean => context.keys("files").some((path) => path.endsWith(`/${unit}`));
  if (service?.endsWith(".service") && !drafts.has(service) && !isWritten(service)) {
    const key = `systemd.services.${formatOptionPath([service.replace(/\.service$/, "")])}`;
    const help = `give it a \`${key}.command\`; if a package has it, say so with \`${key} {}\``;
    context.warn(option, `${name} starts ${service}, which the config does not declare`, help);
  }
  const isEnabled = kind === "service" && draft.own && draft.enable && context.host.isSet([...option, "enable"]);
  if (!isEnabled || isTemplate(name) || draft.wantedBy.length + draft.requiredBy.length > 0) return;
  const starts = (other: Draft): boolean =>
    serviceOf(other) === name ||
    ["Wants", "Requires", "BindsTo", "OnFailure"].some((key) => other.unit.values(key).includes(name));
  if (![...drafts.values()].some(starts))
    context.warn(
      [...option, "enable"],
      `nothing starts ${name}`,
      'to run it now and at every boot, add `wantedBy = ["multi-user.target"]`',
    );
}

function isWantedNow(draft: Draft, drafts: Drafts, seen = new Set<Draft>()): boolean {
  if (!draft.enable || seen.has(draft)) return false;
  seen.add(draft);
  return [...draft.wantedBy, ...draft.requiredBy].some((name) => {
    const other = drafts.get(name);
    return REACHED.has(name) || (other?.startOnApply && !other.ends && isWantedNow(other, drafts, seen));
  });
}

/** Whether a change to the unit's files restarts it. A job that a timer runs is neither cut short nor run early. */
export function restartsOnChange(draft: Draft, drafts: Drafts, timed: ReadonlySet<string>): boolean {
  if (!draft.restartOnChange || !draft.enable || !draft.startOnApply || isTemplate(draft.name)) return false;
  if (draft.kind !== "service" || isWantedNow(draft, drafts)) return true;
  return !timed.has(draft.name) && !draft.ends && !definitionOf(draft, drafts)?.ends;
}

/** The names of the services that timers run. */
export function timedServices(drafts: Drafts): Set<string> {
  return new Set([...drafts.values()].flatMap((draft) => (draft.kind === "timer" && serviceOf(draft)) || []));
}

function serviceOf({ kind, name, body }: Draft): string | undefined {
  if (kind === "timer") return body.values("Unit").at(-1) ?? name.replace(/timer$/, "service");
  if (kind !== "socket") return undefined;
  const isForEach = /^(yes|true|on|1)$/.test(body.values("Accept").at(-1) ?? "");
  return body.values("Service").at(-1) ?? name.replace(/\.socket$/, isForEach ? "@.service" : ".service");
}
