// From what was expected and what was seen to the report. Pure: even the time is among the facts.
import type { Drift } from "./drift.ts";
import { type HostExpectations, runnerOf } from "./expectations.ts";
import { type EdgeCase, judgeBackup } from "./judge-backup.ts";
import { judgePool, judgeSnapshots, missingPool } from "./judge-storage.ts";
import type { Observation } from "./observation.ts";
import type { Outcome } from "./outcome.ts";
import type { Complain, HostReport, Problem, Report } from "./report.ts";

export interface HostCase extends HostExpectations {
  /** Null where the host could not be asked. */
  drift: Outcome<Drift> | null;
  /** By pool. */
  scrubsDue: ReadonlyMap<string, Outcome<number | null>>;
}

export interface Evidence {
  /** The hosts that the user named. */
  hosts: ReadonlyMap<string, HostCase>;
  /** Those, and the servers that were asked about them. */
  observations: ReadonlyMap<string, Observation>;
  edges: readonly EdgeCase[];
}

function judgeDrift(drift: Outcome<Drift> | null, complain: Complain): Drift | null {
  if (drift?.error !== undefined) complain("error", "probe", drift.error);
  if (!drift?.value) return null;
  const { changes, refused, unchecked, findings = [] } = drift.value;
  for (const { kind, name, reason, problem } of findings)
    if (problem) complain(problem.severity, problem.kind, `${kind} ${name}: ${reason}`);
  if (changes > 0)
    complain("warning", "drift", `${changes} ${changes === 1 ? "change" : "changes"} to apply; see \`hostc plan\``);
  for (const { kind, name, reason } of refused)
    complain("warning", "drift", `apply refuses ${kind} ${name}: ${reason}`);
  for (const { kind, name, reason } of unchecked)
    complain("warning", "drift", `${kind} ${name} is not compared: ${reason}`);
  return drift.value;
}

function judgeHost(expected: HostCase, { state, facts }: Observation, complain: Complain): HostReport {
  const drift = judgeDrift(expected.drift, complain);
  if (!facts) return { state, time: null, drift, pools: null, snapshots: null, failedUnits: null };
  const { jobs } = facts;
  for (const { error } of [facts.pools, ...expected.scrubsDue.values()]) if (error) complain("error", "probe", error);
  const imported = facts.pools.value;
  const absent = expected.pools.map(({ name }) => name).filter((name) => imported?.every((pool) => pool.name !== name));
  const pools = imported && [
    ...imported.map((pool) => judgePool(pool, expected.scrubsDue.get(pool.name)?.value ?? null, jobs.now, complain)),
    ...absent.map((name) => missingPool(name, complain)),
  ];
  const datasets = facts.datasets.value;
  const snapshots = datasets && judgeSnapshots({ sections: expected.sections, datasets, jobs, absent }, complain);
  const { failedUnits } = jobs;
  for (const unit of failedUnits.filter((name) => !jobs.failed.includes(name.replace(/\.service$/, ""))))
    complain("error", "unit", `${unit} has failed; see \`journalctl -u ${unit}\``);
  return { state, time: jobs.now, drift, pools: pools ?? null, snapshots: snapshots ?? null, failedUnits };
}

export function judge({ hosts, observations, edges }: Evidence): Report {
  const problems: Problem[] = [];
  const about =
    (host: string): Complain =>
    (severity, kind, message) =>
      problems.push({ host, severity, kind, message: message.trim().replace(/\s*\n\s*/g, " ") });

  const reports = new Map<string, HostReport>();
  for (const [name, observation] of observations) {
    const { state, facts } = observation;
    const complain = about(name);
    const error = observation.error ?? facts?.datasets.error;
    if (error !== undefined) complain("error", state === "locked" || state === "down" ? state : "probe", error);
    const expected = hosts.get(name);
    if (!expected) continue;
    reports.set(name, judgeHost(expected, observation, complain));
    const ofEdges = new Set(edges.flatMap(({ edge, job }) => (job && runnerOf(edge) === name ? [job.unit] : [])));
    for (const unit of facts?.jobs.failed ?? []) {
      if (!ofEdges.has(unit)) complain("error", "job", `a job failed; see \`journalctl -u ${unit}.service\``);
    }
  }
  const backups = edges.map((each) => judgeBackup(each, observations, about(each.edge.host)));
  problems.sort((a, b) => a.severity.localeCompare(b.severity) || a.host.localeCompare(b.host));
  return { ok: problems.every(({ severity }) => severity !== "error"), hosts: reports, backups, problems };
}
