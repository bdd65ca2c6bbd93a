import { clockSlack, grace } from "./due.ts";
import { type EdgeExpectations, runnerOf } from "./expectations.ts";
import type { Observation } from "./observation.ts";
import type { Outcome } from "./outcome.ts";
import { ageOf, type BackupReport, type Complain, showAge } from "./report.ts";

export interface EdgeCase extends EdgeExpectations {
  /** When the run that owes the replica a newer snapshot was to start. */
  due: Outcome<number | null>;
}

/** With no job there is no schedule to go by, so a replica is held to a daily one. */
const assumedInterval = 24 * 3600;

/** `observations` lacks the hosts that were not asked. One that could not be asked has an error of its own. */
export function judgeBackup(
  { edge, job, deferred, due, period, relays }: EdgeCase,
  observations: ReadonlyMap<string, Observation>,
  complain: Complain,
): BackupReport {
  const { host, offered, to, from, target } = edge;
  const runner = runnerOf(edge);
  const server = observations.get(to);
  const jobs = observations.get(runner)?.facts?.jobs;
  const replicas = server?.facts?.datasets.value;
  const now = server?.facts?.jobs.now;
  const newest = replicas?.get(target)?.newest;
  const age = now === undefined ? null : ageOf(newest?.created, now);
  const unit = job && `${job.unit}.service`;
  const found = { unit, snapshot: newest?.name ?? null, age, due: due.value ?? null };
  const report = (status: BackupReport["status"]): BackupReport => ({ ...edge, status, ...found });
  const problem = (severity: "error" | "warning", status: BackupReport["status"], text: string): BackupReport => {
    complain(severity, "backup", `the backup of ${offered} to ${to}${from === host ? "" : ` via ${from}`} ${text}`);
    return report(status);
  };
  const held = age === null ? "there is no replica" : `the replica is ${showAge(age)} old`;

  if (job && jobs?.failed.includes(job.unit)) {
    return problem(
      "error",
      "failed",
      `failed${replicas ? `, and ${held}` : ""}; see \`journalctl -u ${unit}\` on ${runner}`,
    );
  }
  if (newest && now !== undefined && newest.created > now + clockSlack) {
    const when = `dated ${showAge(newest.created - now)} in the future, so its age is unknown`;
    return problem(
      "error",
      "unknown",
      `has the snapshot ${newest.name}, ${when}; check the clocks of ${host} and ${to}`,
    );
  }
  // A backup that has never run only waits. One that ran before has stopped.
  const hasStopped = age !== null && age > period + (relays.length + 1) * (assumedInterval + grace.backup);
  if (!job || deferred !== null) {
    const why = deferred ?? "it has no job";
    if (hasStopped) return problem("error", "overdue", `is deferred, and ${held}: ${why}`);
    return problem("warning", "deferred", `is deferred: ${why}`);
  }
  if (!replicas || now === undefined) {
    const why =
      !server || server.state === "offline"
        ? "was not asked"
        : server.state === "up"
          ? "could not tell"
          : `is ${server.state}`;
    return problem("warning", "unknown", `is unknown: ${to} ${why}`);
  }
  if (due.error !== undefined) return problem("error", "unknown", `cannot be judged: ${due.error}`);
  const allowed = jobs?.running.includes(job.unit) ? Math.max(job.timeout, grace.backup) : grace.backup;
  if (due.value !== null && now > due.value + allowed) {
    return problem("error", "overdue", `was due ${showAge(now - due.value)} ago, and ${held}`);
  }
  if (jobs && !jobs.installed.has(job.unit)) {
    return problem("warning", "deferred", `is not set up yet; run \`hostc apply\` for ${runner}`);
  }
  if (!newest && !jobs)
    return problem("warning", "unknown", `has no replica, and only ${runner} knows when one is due`);
  if (due.value === null) return problem("error", "overdue", `will never run, by its schedule, and ${held}`);
  return report(newest ? "ok" : "pending");
}
