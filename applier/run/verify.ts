// After a run, the host is probed and planned again. Whatever is left to do is a difference.
import type { System } from "../../generators/system/index.ts";
import { indent } from "../../target/failure.ts";
import { type Change, changesOf, isLate, type Plan } from "../plan/plan.ts";

const pathKinds = ["file", "link", "directory"];
const mostShown = 20;

export function earlyChanges({ steps }: Plan): Change[] {
  return changesOf({ steps: steps.filter((step) => !isLate(step)) });
}

/**
 * The part of a system that a run has changed, where it has only written files and turned units on and off. Any other
 * run has started programs that may have changed anything.
 */
export function changedPart(system: System, plan: Plan): System | undefined {
  const changes = earlyChanges(plan);
  const isPlain = ({ kind, name }: Change): boolean =>
    kind === "unit" || (pathKinds.includes(kind) && !/^\/etc\/(apt\/|ssh\/|default\/ssh$)/.test(name));
  const hasOthers = plan.steps.some(({ back, removal }) => back?.task || removal);
  if (plan.unconfirmed !== "" || hasOthers || !changes.every(isPlain)) return undefined;
  const names = new Set(changes.map(({ name }) => name));
  const isChanged = ({ path }: { path: string }): boolean => names.has(path);
  return {
    ...{ ...system, users: [], groups: [] },
    files: system.files.filter(isChanged),
    links: system.links.filter(isChanged),
    directories: system.directories.filter(isChanged),
    units: system.units.filter(({ name }) => names.has(name)),
  };
}

/**
 * No plan can tell what a package will write, or which state directories a unit has that is not loaded yet. That much
 * is put right by a second pass, and is no failure.
 */
export function isFollowUp(done: Plan, again: Plan): boolean {
  const touchesPackages = changesOf(done).some(({ kind }) => kind === "package" || kind === "packages");
  const kinds = ["persisted path", ...(touchesPackages ? [...pathKinds, "unit"] : [])];
  const changes = earlyChanges(again);
  return again.refused.length === 0 && changes.length > 0 && changes.every(({ kind }) => kinds.includes(kind));
}

function describe({ action, kind, name, details = [] }: Change): string {
  const states: Partial<Record<Change["action"], string>> = {
    create: "is missing",
    start: "does not run",
    stop: "runs",
    run: "still has work to do, by its `unless`",
    remove: "is still there",
  };
  const more = details.filter((each) => action === "update" && !each.startsWith("it was edited"));
  return `${kind} ${name} ${states[action] ?? "differs"}${more.length > 0 ? ` (${more.join("; ")})` : ""}`;
}

/** Undefined if the host is as declared. */
export function describeDifferences(again: Plan): string | undefined {
  const all = [
    ...again.refused.map(({ kind, name, reason }) => `${kind} ${name}: ${reason}`),
    ...earlyChanges(again).map(describe),
  ];
  if (all.length === 0) return undefined;
  const rest = all.length > mostShown ? [`and ${all.length - mostShown} more`] : [];
  return indent([...all.slice(0, mostShown), ...rest].join("\n"));
}
