// What a configuration promises, as plain data. Times are seconds since the epoch, and spans are seconds.
import type { BackupEdge } from "../../generators/config/index.ts";

/** A timer, and the service of the same name. */
export interface Timer {
  /** Without its suffix. */
  unit: string;
  schedule: string;
  /** The time zone of the host that runs it, where the config says. */
  zone: string | null;
}

/** Patterns for the units of jobs, without their suffix. */
export interface WatchedUnits {
  services: string[];
  timers: string[];
}

export interface SnapshotSection {
  dataset: string;
  recursive: boolean;
  childrenOnly?: boolean;
  skipChildren?: boolean;
  /** From `sanoid.datasets`, which overrides what features imply. */
  named: boolean;
  /** The shortest period of its template; null if that takes no snapshots. */
  period: number | null;
  /** Who follows the template, if not sanoid. */
  taker?: "zrepl";
}

export interface HostExpectations {
  pools: { name: string; scrub: Timer | null }[];
  sections: SnapshotSection[];
}

export type Edge = BackupEdge;

export interface EdgeExpectations {
  edge: Edge;
  /** Null while the edge has no job. */
  job: (Timer & { timeout: number }) | null;
  /** Why the edge waits for a key. */
  deferred: string | null;
  /** The jobs that bring the data to `edge.from`, the first one first. */
  relays: Timer[];
  /** How often the data gets a new snapshot; 0 where the job takes its own. */
  period: number;
}

/** The host on which an edge's job runs. */
export function runnerOf({ mode, from, to }: Edge): string {
  return mode === "push" ? from : to;
}

/** How often sanoid is to snapshot a dataset, or null. It follows modules/backup/sanoid.hc. */
export function periodOf(dataset: string, sections: readonly SnapshotSection[]): number | null {
  const own = sections.find((section) => section.dataset === dataset);
  if (own?.named || own?.recursive) return own.childrenOnly ? null : own.period;
  const [nearest] = sections
    .filter((section) => (section.recursive || section.skipChildren) && dataset.startsWith(`${section.dataset}/`))
    .sort((a, b) => b.dataset.length - a.dataset.length);
  return (nearest?.recursive ? nearest : own)?.period ?? null;
}
