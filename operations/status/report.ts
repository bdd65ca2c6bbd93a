// The JSON document of `hostc status`, which docs/status.md describes. Times are seconds since the epoch.
import type { Remark } from "../../applier/plan/plan.ts";
import type { Drift } from "./drift.ts";
import type { Edge } from "./expectations.ts";
import type { Observation } from "./observation.ts";
import type { Scan } from "./pools.ts";

export interface Problem {
  host: string;
  severity: "error" | "warning";
  kind:
    | "locked"
    | "down"
    | "probe"
    | "drift"
    | "pool"
    | "scrub"
    | "snapshot"
    | "backup"
    | "job"
    | "unit"
    | NonNullable<Remark["problem"]>["kind"];
  message: string;
}

export interface PoolReport {
  name: string;
  health: string;
  size: number | null;
  allocated: number | null;
  usedPercent: number | null;
  scrub: { state: Scan["state"] | "never"; age: number | null; due: number | null; overdue: boolean } | null;
}

export interface SnapshotReport {
  dataset: string;
  status: "ok" | "pending" | "overdue" | "missing";
  snapshot: string | null;
  age: number | null;
}

export interface BackupReport extends Edge {
  status: "ok" | "pending" | "overdue" | "failed" | "deferred" | "unknown";
  unit: string | null;
  snapshot: string | null;
  age: number | null;
  due: number | null;
}

/** Null stands for what could not be found out. */
export interface HostReport {
  state: Observation["state"];
  time: number | null;
  drift: Drift | null;
  pools: PoolReport[] | null;
  snapshots: SnapshotReport[] | null;
  failedUnits: string[] | null;
}

export interface Report {
  ok: boolean;
  hosts: Map<string, HostReport>;
  backups: BackupReport[];
  problems: Problem[];
}

/** Adds a problem to the host that is being judged. */
export type Complain = (severity: Problem["severity"], kind: Problem["kind"], message: string) => void;

/** A span in its largest fitting unit, such as "36h". */
export function showAge(seconds: number): string {
  if (seconds < 60) return `${seconds}s`;
  if (seconds < 2 * 3600) return `${Math.floor(seconds / 60)}m`;
  return seconds < 2 * 86400 ? `${Math.floor(seconds / 3600)}h` : `${Math.floor(seconds / 86400)}d`;
}

/** A snapshot from a machine whose clock is ahead is new, not of negative age. */
export function ageOf(time: number | undefined, now: number): number | null {
  return time === undefined ? null : Math.max(0, now - time);
}
