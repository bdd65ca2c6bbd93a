import pLimit from "p-limit";
import type { Connection } from "../../target/connect.ts";
import { type Calendar, calendarOf } from "./calendar.ts";
import type { Drift } from "./drift.ts";
import { backupDue, scrubDue } from "./due.ts";
import { type EdgeExpectations, type HostExpectations, periodOf, runnerOf } from "./expectations.ts";
import type { Evidence, HostCase } from "./judge.ts";
import type { EdgeCase } from "./judge-backup.ts";
import { type Observation, type Visit, visitHost } from "./observation.ts";
import { attempt, type Outcome } from "./outcome.ts";

/** A host to ask. Its `connect` gives the same connection every time. */
export interface Subject extends Pick<Visit, "name" | "formerStems" | "connect" | "dropbear" | "watched"> {
  /** Null for a server that is asked only about its replicas. */
  named: (HostExpectations & { drift(connection: Connection): Promise<Drift> }) | null;
}

export const hostsAtOnce = 16;

/**
 * Asks in two rounds: first for facts, and then for what follows from them, since a pushed backup needs the facts of
 * both its ends. Nothing is awaited for more than `seconds`.
 */
export async function gather(
  subjects: readonly Subject[],
  edges: readonly EdgeExpectations[],
  seconds: number,
): Promise<Evidence> {
  const limit = pLimit(hostsAtOnce);
  const calendars = new Map<string, Calendar>();

  const visit = async (subject: Subject): Promise<[string, Observation]> => {
    const { name, named } = subject;
    const replicas = new Set(edges.flatMap(({ edge }) => (edge.to === name ? [edge.target] : [])));
    const matters = (dataset: string): boolean =>
      replicas.has(dataset) || periodOf(dataset, named?.sections ?? []) !== null;
    const observation = await visitHost({ ...subject, hasPools: !named || named.pools.length > 0, matters, seconds });
    if (observation.facts) calendars.set(name, calendarOf((await subject.connect()).session));
    return [name, observation];
  };
  const observations = new Map(await limit.map(subjects, visit));

  const dueOn = async (
    host: string,
    find: (calendar: Calendar) => Promise<number | null>,
  ): Promise<Outcome<number | null>> => {
    const calendar = calendars.get(host);
    return calendar ? attempt("work out a schedule", seconds, () => find(calendar)) : { value: null };
  };

  const edgeCase = async (expected: EdgeExpectations): Promise<EdgeCase> => {
    const { edge, job } = expected;
    const replicas = observations.get(edge.to)?.facts?.datasets.value;
    if (!replicas || !job) return { ...expected, due: { value: null } };
    const newest = replicas.get(edge.target)?.newest?.created;
    const installed = observations.get(runnerOf(edge))?.facts?.jobs.installed.get(job.unit);
    return {
      ...expected,
      due: await dueOn(edge.to, (calendar) => backupDue(expected, { newest, installed }, calendar)),
    };
  };

  const hostCase = async ({ name, named, connect }: Subject): Promise<[string, HostCase][]> => {
    if (!named) return [];
    const { facts, error } = observations.get(name) ?? {};
    const scrubs = named.pools.flatMap(({ name: pool, scrub }) => {
      const found = facts?.pools.value?.find((each) => each.name === pool);
      if (!found || !scrub) return [];
      const due = dueOn(name, (calendar) =>
        scrubDue(scrub, found.scan, facts?.jobs.installed.get(scrub.unit), calendar),
      );
      return [due.then((outcome) => [pool, outcome] as const)];
    });
    const drift =
      error === undefined ? await limit(() => attempt("plan", seconds, () => connect().then(named.drift))) : null;
    return [
      [name, { pools: named.pools, sections: named.sections, drift, scrubsDue: new Map(await Promise.all(scrubs)) }],
    ];
  };

  const [edgeCases, hosts] = await Promise.all([Promise.all(edges.map(edgeCase)), Promise.all(subjects.map(hostCase))]);
  return { hosts: new Map(hosts.flat()), observations, edges: edgeCases };
}
