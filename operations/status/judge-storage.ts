import { poolOf } from "../../applier/resources/storage/zfs.ts";
import type { DatasetFacts } from "./datasets.ts";
import { clockSlack, grace } from "./due.ts";
import { periodOf, type SnapshotSection } from "./expectations.ts";
import type { JobFacts } from "./jobs.ts";
import type { PoolFacts } from "./pools.ts";
import { ageOf, type Complain, type PoolReport, type SnapshotReport, showAge } from "./report.ts";

const nearlyFull = 90;

export function judgePool(pool: PoolFacts, due: number | null, now: number, complain: Complain): PoolReport {
  const { name, health, size, allocated, scan, dataErrors } = pool;
  const usedPercent = size && allocated !== null ? Math.floor((100 * allocated) / size) : null;
  const overdue = due !== null && now > due + grace.scrub;
  const see = `see \`zpool status -v ${name}\``;
  if (health !== "ONLINE") complain("error", "pool", `the pool ${name} is ${health}; ${see}`);
  if (dataErrors > 0 || scan?.errors) complain("error", "pool", `the pool ${name} has damaged data; ${see}`);
  if ((usedPercent ?? 0) >= nearlyFull) complain("warning", "pool", `the pool ${name} is ${usedPercent}% full`);
  if (overdue) {
    complain("error", "scrub", `a scrub of ${name} was due ${showAge(now - due)} ago; run \`zpool scrub ${name}\``);
  } else if (scan?.state === "paused" || scan?.state === "canceled") {
    complain("warning", "scrub", `the last scan of ${name} was ${scan.state}`);
  }
  const scrub = { state: scan?.state ?? "never", age: ageOf(scan?.time, now), due, overdue } as const;
  return { name, health, size, allocated, usedPercent, scrub };
}

export function missingPool(name: string, complain: Complain): PoolReport {
  complain("error", "pool", `the pool ${name} is not imported`);
  return { name, health: "MISSING", size: null, allocated: null, usedPercent: null, scrub: null };
}

export interface Snapshotting {
  sections: readonly SnapshotSection[];
  datasets: ReadonlyMap<string, DatasetFacts>;
  jobs: JobFacts;
  /** Pools that have been reported as not imported. */
  absent: readonly string[];
}

export function judgeSnapshots(
  { sections, datasets, jobs, absent }: Snapshotting,
  complain: Complain,
): SnapshotReport[] {
  const { now, installed } = jobs;
  const names = new Set([...sections.map(({ dataset }) => dataset), ...datasets.keys()]);
  return [...names].sort().flatMap((dataset): SnapshotReport[] => {
    const period = periodOf(dataset, sections);
    const facts = datasets.get(dataset);
    if (period === null) return [];
    if (!facts) {
      if (!absent.includes(poolOf(dataset)))
        complain("error", "snapshot", `${dataset} is to be snapshotted, and does not exist`);
      return [{ dataset, status: "missing", snapshot: null, age: null }];
    }
    const taker = sections.find((section) => section.dataset === dataset)?.taker ?? "sanoid";
    const newest = facts.newestAutomatic;
    const age = ageOf(newest?.created, now);
    const due = newest ? newest.created + period : Math.max(facts.created, installed.get(taker) ?? now);
    const future = facts.newest && facts.newest.created > now + clockSlack ? facts.newest : null;
    if (future) {
      const when = `is dated ${showAge(future.created - now)} in the future, which hides whether snapshots are still taken`;
      complain(
        "error",
        "snapshot",
        `${dataset}@${future.name} ${when}; check the clock, and if it is right, destroy that snapshot`,
      );
      return [{ dataset, status: "overdue", snapshot: newest?.name ?? null, age }];
    }
    const overdue = now > due + grace.snapshot;
    if (overdue) {
      const found = age === null ? "has taken no snapshot of" : `last took a snapshot ${showAge(age)} ago of`;
      complain("error", "snapshot", `${taker} ${found} ${dataset}; one was due ${showAge(now - due)} ago`);
    }
    return [{ dataset, status: overdue ? "overdue" : newest ? "ok" : "pending", snapshot: newest?.name ?? null, age }];
  });
}
