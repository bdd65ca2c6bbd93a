import { readState, requireOwnState } from "../../applier/state/state.ts";
import type { Connection } from "../../target/connect.ts";
import { probeMachine } from "../../target/machine.ts";
import { type DatasetFacts, probeDatasets } from "./datasets.ts";
import type { WatchedUnits } from "./expectations.ts";
import { type JobFacts, probeJobs } from "./jobs.ts";
import { type Dropbear, probeDropbear, refusesLogin } from "./locked.ts";
import { attempt, type Outcome } from "./outcome.ts";
import { type PoolFacts, probePools } from "./pools.ts";

export interface Facts {
  jobs: JobFacts;
  pools: Outcome<PoolFacts[]>;
  datasets: Outcome<ReadonlyMap<string, DatasetFacts>>;
}

/** What asking one host gave. `offline` is a tree that does not run, as with `--root`. */
export interface Observation {
  state: "up" | "locked" | "down" | "offline";
  facts?: Facts;
  /** Why nothing could be asked. */
  error?: string;
}

export interface Visit {
  name: string;
  formerStems?: string[];
  connect(): Promise<Connection>;
  dropbear: Dropbear | null;
  watched: WatchedUnits;
  hasPools: boolean;
  /** Whether a dataset's snapshots are wanted. */
  matters(dataset: string): boolean;
  seconds: number;
}

async function unreached(error: string, { dropbear, seconds }: Visit): Promise<Observation> {
  const found = dropbear && (await probeDropbear(dropbear, Math.min(seconds, 30)));
  if (found === "locked") return { state: "locked", error: "waits for its passphrase; run `hostc unlock`" };
  if (found === "rescue") return { state: "down", error: "runs the rescue system; log in there, or reboot it" };
  return { state: refusesLogin(error) || error.startsWith("cannot get root rights") ? "up" : "down", error };
}

export async function visitHost(visit: Visit): Promise<Observation> {
  const { name, hasPools, matters, seconds } = visit;
  const { value: connection, error } = await attempt("log in", seconds, visit.connect);
  if (!connection) return unreached(error, visit);
  const { session, offline } = connection;
  if (offline) return { state: "offline" };
  // ZFS comes last, since a suspended pool can block the shell.
  const identify = async (): Promise<JobFacts> => {
    const [, stored, found] = await Promise.all([
      probeMachine(connection),
      readState(session, false),
      probeJobs(session, visit.watched),
    ]);
    requireOwnState(stored, { stem: name, formerStems: visit.formerStems }, session.name);
    return found;
  };
  const [jobs, pools, datasets] = await Promise.all(
    session.together(
      () =>
        [
          attempt("identify the system", seconds, identify),
          ...session.inLane(
            "storage",
            () =>
              [
                attempt("list the pools", seconds, async () => (hasPools ? probePools(session) : [])),
                attempt("list the snapshots", seconds, async () =>
                  hasPools ? probeDatasets(session, matters) : new Map(),
                ),
              ] as const,
          ),
        ] as const,
    ),
  );
  if (!jobs.value) return { state: "up", error: jobs.error };
  return { state: "up", facts: { jobs: jobs.value, pools, datasets } };
}
