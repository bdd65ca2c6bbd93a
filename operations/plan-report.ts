import { type Change, changesOf, type Plan, type Remark } from "../applier/plan/plan.ts";

/** What the user is told of a plan. */
export interface PlanReport {
  changes: Change[];
  deferred: Remark[];
  refused: Remark[];
  notes: Remark[];
}

export interface HostPlan extends PlanReport {
  host: string;
  /** Where it is to run, or what for. */
  place: string;
  /** Such as "3 changes, 1 deferred". */
  summary: string;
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

export function hostPlanOf(host: string, place: string, plan: Planning): HostPlan {
  return { host, place, summary: summarize(plan), ...planReportOf(plan) };
}
