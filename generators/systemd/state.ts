// What an apply does to a unit: whether it starts, stops, enables or restarts it.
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
  const unit = { name, own: definition !== undefined, enabled };
  if (isTemplate(name)) return { ...unit, enabled: null, state: "any" };
  if (!enable) return { ...unit, state: "stopped" };
  if (!draft.startOnApply || !(enabled || isWantedNow(draft, drafts))) return { ...unit, state: "any" };
  const mayEnd = [draft, definition].some((part) => part?.ends || part?.unit.has(/^Condition/));
  return { ...unit, state: mayEnd ? "once" : "active" };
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
  return new Set([...drafts.values()].filter(({ kind }) => kind === "timer").map(serviceOf));
}

function serviceOf(timer: Draft): string {
  return timer.body.values("Unit").at(-1) ?? timer.name.replace(/timer$/, "service");
}
