// When the next scrub or backup is owed. Schedules are followed forwards from the last success, so uneven ones work too.
import type { Calendar } from "./calendar.ts";
import type { EdgeExpectations, Timer } from "./expectations.ts";
import type { Scan } from "./pools.ts";

const hour = 3600;

/** How late each may be. A backup whose job still runs has until the job's timeout. */
export const grace = { snapshot: hour, backup: 2 * hour, scrub: 24 * hour };

/** Two machines' clocks may differ by this much, and a snapshot may be taken while the host is being asked. */
export const clockSlack = 900;

/** sanoid's timer fires this often. */
const sanoidInterval = 900;

export interface Since {
  /** When the replica's newest snapshot was taken. */
  newest: number | undefined;
  /** When the job's timer was installed. */
  installed: number | undefined;
}

/** The first run that is sure to find a snapshot which the replica lacks. Null if there is none to wait for. */
export async function backupDue(
  { job, relays, period }: EdgeExpectations,
  { newest, installed }: Since,
  calendar: Calendar,
): Promise<number | null> {
  const start = newest === undefined ? installed : newest + period;
  if (!job || start === undefined) return null;
  let ready = start + (period > 0 ? sanoidInterval : 0);
  for (const relay of relays) {
    const run = await calendar(relay, ready);
    if (run === null) return null;
    ready = run + grace.backup;
  }
  return calendar(job, ready);
}

export async function scrubDue(
  timer: Timer,
  scan: Scan | null,
  installed: number | undefined,
  calendar: Calendar,
): Promise<number | null> {
  if (scan?.state === "running" || scan?.state === "resilvering") return null;
  const start = scan?.time ?? installed;
  return start === undefined ? null : calendar(timer, start);
}
