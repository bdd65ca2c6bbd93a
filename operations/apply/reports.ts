import type { ErrorReport } from "../error-report.ts";
import type { PlanReport } from "../plan-report.ts";

/** `pending` has changes that nobody has tried to apply. */
export const outcomes = ["changed", "pending", "unchanged", "skipped", "unreachable", "refused", "failed"] as const;
export type Outcome = (typeof outcomes)[number];

/** After an apply, `changes` is what was done. */
export interface HostReport extends PlanReport {
  outcome: Outcome;
  error?: ErrorReport;
}

export type HostReports = ReadonlyMap<string, HostReport>;
