import pLimit from "p-limit";
import { type Job, type Planned, planJob, refusalOf } from "../../applier/converge.ts";
import { type Change, changesOf } from "../../applier/plan/plan.ts";
import { namesOf } from "../../applier/plan/resource.ts";
import type { Host } from "../../compiler/index.ts";
import type { System } from "../../generators/system/index.ts";
import { messageOf, UsageError } from "../../target/failure.ts";
import { SessionLost, type SilenceLimit, Unreachable } from "../../target/session.ts";
import type { Connections } from "../connections.ts";
import { errorReportOf } from "../error-report.ts";
import type { Fleet } from "../fleet.ts";
import type { Frontend, HostState } from "../frontend.ts";
import type { HostPlan } from "../plan-report.ts";
import { summarize } from "../plan-report.ts";
import { secretsFor, watchSecrets } from "../secrets.ts";
import { systemFor } from "../system-for.ts";
import { describePlan } from "./describe.ts";
import { defaultPace, loginSilenceLimit, type Pace } from "./pace.ts";
import type { HostReport, Outcome } from "./reports.ts";

export interface Work {
  host: Host;
  fleet: Fleet;
  job: Job;
  planned: Planned;
  /** When the plan was made, in milliseconds. */
  plannedAt: number;
}

export type Choices = Pick<Job, "upgrade" | "quick" | "allowLockOut" | "consent" | "wayBack">;

/** Plans hosts side by side, and keeps what there is to say about each. One that fails does not stop the others. */
export class FleetRun {
  readonly reports = new Map<string, HostReport>();
  /** The hosts that need a secret which could not be had. */
  readonly lackingSecrets = new Set<string>();

  constructor(
    private readonly connections: Connections,
    private readonly frontend: Frontend,
    readonly pace: Pace = defaultPace,
  ) {}

  get failed(): boolean {
    return [...this.reports.values()].some(({ error }) => error);
  }

  hasFailed(name: string): boolean {
    return this.reports.get(name)?.error !== undefined;
  }

  /** For a connection that is open, and so asks the user nothing. */
  get silenceLimit(): SilenceLimit {
    return { seconds: this.pace.timeout };
  }

  /** Answers with the hosts whose plans may run. */
  async plan(fleet: Fleet, systems: ReadonlyMap<Host, System>, choices: Choices): Promise<Work[]> {
    const hosts = [...systems.keys()];
    await this.frontend.expectLogins(hosts.length);
    const limit = pLimit(this.pace.parallel);
    const planOne = async ([host, system]: [Host, System]): Promise<Work> => {
      try {
        const work = await this.planHost(host, system, fleet, choices);
        this.setState(host.name, "done", summarize(work.planned.plan));
        return work;
      } catch (error) {
        this.setState(host.name, "failed", messageOf(error));
        throw error;
      }
    };
    const outcomes = await this.frontend.watch(namesOf(hosts), () =>
      Promise.allSettled([...systems].map((entry) => limit(planOne, entry))),
    );
    this.tell(outcomes.flatMap((outcome) => (outcome.status === "fulfilled" ? outcome.value : [])));
    return hosts.flatMap((host, i) => {
      const outcome = outcomes[i];
      if (outcome?.status === "fulfilled") return this.accept(outcome.value) ? [outcome.value] : [];
      if (outcome?.reason instanceof UsageError) throw outcome.reason;
      const isAway = outcome?.reason instanceof Unreachable || outcome?.reason instanceof SessionLost;
      this.fail(host, outcome?.reason, isAway ? "unreachable" : "failed");
      return [];
    });
  }

  /** Looks at a host once more, over a new connection if the old one dropped while it waited. */
  async planAgain({ host, fleet, job }: Work): Promise<Work> {
    return this.planHost(host, job.system, fleet, job).catch((error: unknown) => {
      if (!(error instanceof SessionLost)) throw error;
      this.connections.forget(host);
      return this.planHost(host, job.system, fleet, job);
    });
  }

  tell(works: readonly Work[]): void {
    if (works.length > 0) this.frontend.notify({ type: "plans", plans: works.map((work) => this.describe(work)) });
  }

  /** Notes a plan in its host's report, and answers whether it may run. */
  accept({ host, planned: { plan } }: Work): boolean {
    const { deferred, refused, notes } = plan;
    const report = Object.assign(this.reportOf(host), { deferred, refused, notes });
    const idle = report.changes.length > 0 ? "changed" : "unchanged";
    report.outcome = changesOf(plan).length > 0 ? "pending" : idle;
    if (refused.length === 0) return true;
    this.addChanges(host, changesOf(plan));
    this.fail(host, refusalOf(plan), "refused");
    return false;
  }

  describe({ host, job, planned }: Work): HostPlan {
    return describePlan(host, this.connections.describe(host), job.system, planned);
  }

  addChanges(host: Host, changes: readonly Change[]): void {
    const report = this.reportOf(host);
    report.changes = report.changes.concat(changes);
  }

  succeed(host: Host, changes: readonly Change[]): void {
    this.addChanges(host, changes);
    if (changes.length > 0) this.reportOf(host).outcome = "changed";
  }

  fail(host: Host, error: unknown, outcome: Outcome = "failed"): void {
    this.frontend.notify({ type: "error", error, host: host.name });
    Object.assign(this.reportOf(host), { outcome, error: errorReportOf(error) });
    this.setState(host.name, "failed", messageOf(error));
  }

  /** Marks every host whose changes have not been tried, and answers with how many those are. */
  skipPending(reason: string): number {
    const pending = [...this.reports.values()].filter(({ outcome }) => outcome === "pending");
    for (const report of pending)
      Object.assign(report, { outcome: "skipped", error: { message: `skipped, since ${reason}` } });
    return pending.length;
  }

  setState(host: string, state: HostState, text: string): void {
    this.frontend.notify({ type: "state", host, state, text });
  }

  private reportOf({ name }: Host): HostReport {
    const report = this.reports.get(name) ?? {
      outcome: "unchanged",
      changes: [],
      deferred: [],
      refused: [],
      notes: [],
    };
    this.reports.set(name, report);
    return report;
  }

  private async planHost(host: Host, system: System, fleet: Fleet, choices: Choices): Promise<Work> {
    const { upgrade, quick, allowLockOut, consent, wayBack } = choices;
    const secrets = watchSecrets(secretsFor(host, this.frontend), () => this.lackingSecrets.add(host.name));
    this.frontend.notify({ type: "state", host: host.name, state: "working", text: "log in", logsIn: true });
    const connection = await this.connections.to(host, fleet, loginSilenceLimit(this.pace, this.frontend));
    const { ids = {}, accounts } = fleet.lockOf(host) ?? {};
    const options = { upgrade, quick, allowLockOut, consent, wayBack };
    const job: Job = { system, secrets, ids, accounts, connection, scope: "host", ...options };
    job.systemFor = systemFor(host, this.frontend);
    this.setState(host.name, "working", "plan");
    const planned = await connection.session.within(this.silenceLimit, () => planJob(job));
    return { host, fleet, job, planned, plannedAt: performance.now() };
  }
}
