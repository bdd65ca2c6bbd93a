import { type Change, changesOf, type Plan, type Remark, type Stage } from "../applier/plan/plan.ts";
import type { System } from "../generators/system/index.ts";

/** What the user is told of a plan. */
export interface PlanReport {
  changes: Change[];
  deferred: Remark[];
  refused: Remark[];
  notes: Remark[];
}

/** A change that a built-in feature makes. */
export interface FeatureChange {
  feature: string;
  /** It risks nothing, so a count may stand for it. */
  foldable: boolean;
}

export interface HostPlan extends PlanReport {
  host: string;
  /** Where it is to run, or what for. */
  place: string;
  /** Such as "3 changes, 1 deferred". */
  summary: string;
  /** Those of `changes` that are to disks, volumes, pools or datasets. */
  storageChanges: Change[];
  /** Those that replace a file which hostc has not written. */
  takeovers?: Change[];
  /** Those that are not the user's own. It asks the compiler, so it is only for a plan that a person is to read. */
  features?(): ReadonlyMap<Change, FeatureChange>;
  /** The declared storage, and whether the plan is about it. */
  storage?: { system: System; matters: boolean };
}

export type Planning = Pick<Plan, "steps" | "deferred" | "refused" | "notes"> & Partial<Pick<Plan, "unconfirmed">>;

export function count(n: number, noun: string): string {
  return `${n === 0 ? "no" : n} ${noun}${n === 1 ? "" : "s"}`;
}

export function summarize(plan: Planning): string {
  const others = [
    ...(plan.unconfirmed ? ["an earlier run is not confirmed"] : []),
    ...(plan.deferred.length > 0 ? [`${plan.deferred.length} deferred`] : []),
    ...(plan.refused.length > 0 ? [`${plan.refused.length} refused`] : []),
  ];
  return [count(changesOf(plan).length, "change"), ...others].join(", ");
}

export function planReportOf(plan: Planning): PlanReport {
  const { deferred, refused, notes } = plan;
  return { changes: changesOf(plan), deferred, refused, notes };
}

const storageStages: readonly Stage[] = ["volumes", "pools", "datasets", "zvols"];

export function hostPlanOf(host: string, place: string, plan: Planning): HostPlan {
  const storageChanges = changesOf({ steps: plan.steps.filter(({ stage }) => storageStages.includes(stage)) });
  return { host, place, summary: summarize(plan), storageChanges, ...planReportOf(plan) };
}
