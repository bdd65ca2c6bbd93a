import pLimit from "p-limit";
import { type Job, type Planned, planJob, refusalOf } from "../applier/converge.ts";
import { type Change, changesOf, type Plan, type Remark } from "../applier/plan/plan.ts";
import { namesOf } from "../applier/plan/resource.ts";
import type { Host } from "../compiler/index.ts";
import type { System } from "../generators/system/index.ts";
import { type Fleet, folderOf } from "../operations/fleet.ts";
import { messageOf, UsageError } from "../target/failure.ts";
import { SessionLost, type SilenceLimit, Unreachable } from "../target/session.ts";
import { Board } from "./board.ts";
import type { Connections } from "./connections.ts";
import type { Output } from "./output.ts";
import { defaultPace, loginSilenceLimit, type Pace, shareTerminal } from "./pace.ts";
import { showPlan, showStorage, summarize } from "./show-plan.ts";
import { type Outcome, showSummary, summaryOf } from "./show-summary.ts";
import { isTerminal } from "./streams.ts";
import { systemFor } from "./system-for.ts";
import { secretsFor } from "./terminal.ts";
import { watchSecrets } from "./watch-secrets.ts";

export interface Work {
  host: Host;
  fleet: Fleet;
  job: Job;
  planned: Planned;
  /** When the plan was made, in milliseconds. */
  plannedAt: number;
}

export type Choices = Pick<Job, "upgrade" | "allowLockOut" | "consent" | "wayBack">;

/** A host's part of the JSON document. */
interface Report {
  outcome: Outcome;
  changes: Change[];
  deferred: Remark[];
  refused: Remark[];
  notes: Remark[];
  error?: { message: string; help?: string };
}

/** Plans hosts side by side, and keeps what there is to say about each. One that fails does not stop the others. */
export class Survey {
  readonly board: Board;
  /** The hosts that need a secret which could not be had. */
  readonly lackingSecrets = new Set<string>();
  drawsStorage = false;
  private readonly reports = new Map<string, Report>();

  constructor(
    private readonly connections: Connections,
    private readonly output: Output,
    /** The field of the JSON document that holds the reports. */
    private readonly field = "hosts",
    readonly pace: Pace = defaultPace,
  ) {
    this.board = new Board(output);
  }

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
    await shareTerminal(hosts.length, this.output);
    const limit = pLimit(this.pace.parallel);
    const planOne = async ([host, system]: [Host, System]): Promise<Work> => {
      try {
        const work = await this.planHost(host, system, fleet, choices);
        this.board.set(host.name, "done", summarize(work.planned.plan));
        return work;
      } catch (error) {
        this.board.set(host.name, "failed", messageOf(error));
        throw error;
      }
    };
    const outcomes = await this.board.during(namesOf(hosts), () =>
      Promise.allSettled([...systems].map((entry) => limit(planOne, entry))),
    );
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

  /** Shows a plan, and answers whether it may run. */
  accept({ host, job, planned: { plan } }: Work): boolean {
    const { deferred, refused, notes } = plan;
    this.output.print([this.show(host, plan), ...(this.drawsStorage ? showStorage(job.system) : [])].join("\n"));
    const report = Object.assign(this.reportOf(host), { deferred, refused, notes });
    const idle = report.changes.length > 0 ? "changed" : "unchanged";
    report.outcome = changesOf(plan).length > 0 ? "pending" : idle;
    if (refused.length === 0) return true;
    this.addChanges(host, changesOf(plan));
    this.fail(host, refusalOf(plan), "refused");
    return false;
  }

  show(host: Host, plan: Plan): string {
    return showPlan(host.name, this.connections.describe(host), plan, this.output.colors);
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
    Object.assign(this.reportOf(host), { outcome, error: this.output.fail(error, host.name) });
    this.board.set(host.name, "failed", messageOf(error));
  }

  /** Marks every host whose changes have not been tried, and answers with how many those are. */
  skipPending(reason: string): number {
    const pending = [...this.reports.values()].filter(({ outcome }) => outcome === "pending");
    for (const report of pending)
      Object.assign(report, { outcome: "skipped", error: { message: `skipped, since ${reason}` } });
    return pending.length;
  }

  /** The end of a command. For one host, all has been said. */
  sumUp(): void {
    if (this.reports.size === 0) return;
    const summary = summaryOf(this.reports);
    this.output.record({ summary });
    if (this.reports.size > 1) this.output.print(showSummary(summary, this.output.colors));
  }

  private reportOf({ name }: Host): Report {
    const report = this.reports.get(name) ?? {
      outcome: "unchanged",
      changes: [],
      deferred: [],
      refused: [],
      notes: [],
    };
    this.reports.set(name, report);
    this.output.record({ [this.field]: this.reports });
    return report;
  }

  private async planHost(host: Host, system: System, fleet: Fleet, choices: Choices): Promise<Work> {
    const { upgrade, allowLockOut, consent, wayBack } = choices;
    const screen = isTerminal(2) || isTerminal(1) ? this.output.screen : undefined;
    const secrets = watchSecrets(secretsFor(folderOf(host)), screen, () => this.lackingSecrets.add(host.name));
    this.board.set(host.name, "working", "log in");
    const connection = await this.connections.to(host, fleet, loginSilenceLimit(this.pace, this.output));
    const { ids = {}, accounts } = fleet.lockOf(host) ?? {};
    const wishes = { upgrade, allowLockOut, consent, wayBack };
    const job: Job = { system, secrets, ids, accounts, connection, scope: "host", ...wishes };
    job.systemFor = systemFor(host, this.output);
    this.board.set(host.name, "working", "plan");
    const planned = await connection.session.within(this.silenceLimit, () => planJob(job));
    return { host, fleet, job, planned, plannedAt: performance.now() };
  }
}
