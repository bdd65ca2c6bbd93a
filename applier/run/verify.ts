// After a run, the host is probed and planned again. Whatever is left to do is a difference.
import type { System } from "../../generators/system/index.ts";
import { indent } from "../../target/failure.ts";
import { type Change, changesOf, isLate, type Plan, type Remark, type Stage } from "../plan/plan.ts";

const pathKinds = ["file", "link", "directory"];
const storageStages: readonly Stage[] = ["volumes", "pools", "datasets", "zvols", "mounts"];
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
    edits: system.edits?.filter(isChanged),
    units: system.units.filter(({ name }) => names.has(name)),
  };
}

/**
 * No plan can tell what a package will write, or which state directories a unit has that is not loaded yet. That much
 * is put right by a second pass, and is no failure.
 */
export function isFollowUp(done: Plan, again: Plan): boolean {
  const touchesPackages = changesOf(done).some(({ kind }) => kind === "package" || kind === "release");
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

/**
 * Storage may allow more after a run than before: a volume is open, or an array has finished its own work. That was in
 * no plan that the user saw, so it is left for the next apply, and is no failure.
 */
export function newWork(done: Plan, again: Plan): Change[] {
  const subjectOf = ({ kind, name }: Change | Remark): string => `${kind} ${name}`;
  const before = changesOf(done);
  const planned = new Set(before.map((change) => JSON.stringify(change)));
  const isNew = (change: Change): boolean => !planned.has(JSON.stringify(change));
  const inStorage = changesOf({ steps: again.steps.filter(({ stage }) => storageStages.includes(stage)) }).filter(
    isNew,
  );
  if (inStorage.length === 0) return [];
  const deferred = new Set(done.deferred.map(subjectOf));
  const stillDeferred = new Set(again.deferred.map(subjectOf));
  if ([...deferred].every((subject) => stillDeferred.has(subject)))
    return inStorage.filter(({ details }) => details?.[0]?.startsWith("grow "));
  // Not all that lies on a deferred thing is named as deferred itself.
  const finished = new Set(before.map(subjectOf).filter((subject) => !deferred.has(subject)));
  return earlyChanges(again).filter((change) => isNew(change) && !finished.has(subjectOf(change)));
}

/** Undefined if the host is as declared, as far as `done` could take it. */
export function describeDifferences(done: Plan, again: Plan): string | undefined {
  const left = new Set(newWork(done, again));
  const all = [
    ...again.refused.map(({ kind, name, reason }) => `${kind} ${name}: ${reason}`),
    ...earlyChanges(again).flatMap((change) => (left.has(change) ? [] : describe(change))),
  ];
  if (all.length === 0) return undefined;
  const rest = all.length > mostShown ? [`and ${all.length - mostShown} more`] : [];
  return indent([...all.slice(0, mostShown), ...rest].join("\n"));
}
