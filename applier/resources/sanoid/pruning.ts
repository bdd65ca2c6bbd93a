// Which snapshots a change of policy costs.
import { numberIn, type Period, type Policy, periods } from "./policies.ts";

export interface Snapshot {
  period: string;
  /** Seconds since the epoch. */
  created: number;
}

const day = 86400;
const lengths = { hourly: 3600, daily: day, weekly: 7 * day, monthly: 31 * day, yearly: 365.25 * day };

/** sanoid's own snapshots by dataset, from `zfs get -Hrpt snapshot creation`. */
export function parseSnapshots(listing: string): Map<string, Snapshot[]> {
  const found = new Map<string, Snapshot[]>();
  for (const [, dataset = "", period = "", created] of listing.matchAll(
    /^(.*)@autosnap.*_(\w*ly)\tcreation\t(\d+)/gm,
  )) {
    const snapshots = found.get(dataset) ?? [];
    snapshots.push({ period, created: Number(created) });
    found.set(dataset, snapshots);
  }
  return found;
}

function lengthOf(period: Period, { settings }: Policy): number {
  return period === "frequently" ? 60 * numberIn(settings.get("frequent_period")) : lengths[period];
}

/** A snapshot goes once it is both older than its period's count of periods, and not among that many newest. */
function countPruned(snapshots: readonly Snapshot[], period: Period, policy: Policy | undefined, now: number): number {
  if (!policy?.autoprune) return 0;
  const kept = policy.counts[period];
  const ofPeriod = snapshots.filter((snapshot) => snapshot.period === period);
  const old = ofPeriod.filter(({ created }) => created < now - kept * lengthOf(period, policy));
  return Math.max(0, Math.min(old.length, Math.ceil(ofPeriod.length - kept)));
}

/** The setting that holds pruning back under the old policy, and no longer does. */
function lostBrake(before: Policy, after: Policy): string | undefined {
  const deferred = ({ settings }: Policy): number => numberIn(settings.get("prune_defer"));
  if (deferred(after) < deferred(before)) return "prune_defer";
  return before.settings.get("pre_pruning_script") && !after.settings.get("pre_pruning_script")
    ? "pre_pruning_script"
    : undefined;
}

/** How the new policy keeps less than the old, such as "monthly 36 → 6". Empty if it does not. */
export function shortenings(before: Policy | undefined, after: Policy): string[] {
  if (!after.autoprune) return [];
  if (!before?.autoprune) return ["pruning starts"];
  const brake = lostBrake(before, after);
  const shorter = periods.flatMap((period) => {
    const [old, now] = [before.counts[period], after.counts[period]];
    if (now < old) return `${period} ${Number.isFinite(old) ? old : "all"} → ${now}`;
    return old > 0 && now * lengthOf(period, after) < old * lengthOf(period, before) ? "a shorter frequent_period" : [];
  });
  return [...shorter, ...(brake ? [`${brake} no longer holds pruning back`] : [])];
}

/** How many snapshots sanoid's next run destroys under the new policy, and would have kept under the old. */
export function countLost(
  snapshots: readonly Snapshot[],
  before: Policy | undefined,
  after: Policy,
  now: number,
): number {
  const old = before && lostBrake(before, after) ? undefined : before;
  const lost = periods.map(
    (period) => countPruned(snapshots, period, after, now) - countPruned(snapshots, period, old, now),
  );
  return lost.reduce((sum, count) => sum + Math.max(0, count), 0);
}
