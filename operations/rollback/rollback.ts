import pLimit from "p-limit";
import { StepFailed } from "../../applier/run/run.ts";
import type { Host } from "../../compiler/index.ts";
import { Failure, messageOf, UsageError } from "../../target/failure.ts";
import { SessionLost, Unreachable } from "../../target/session.ts";
import { loginSilenceLimit, type Pace } from "../apply/pace.ts";
import type { HostReport, Outcome } from "../apply/reports.ts";
import { requireConfirmation } from "../confirm.ts";
import { Connections } from "../connections.ts";
import { errorReportOf } from "../error-report.ts";
import { type FleetOptions, openFleet } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import { openGenerations } from "../generations/on-generations.ts";
import { planReportOf } from "../plan-report.ts";
import { requireOneHost, type TargetOptions } from "../targets.ts";
import { type Choices, type Prepared, prepareRollback } from "./prepare.ts";

export interface RollbackOptions extends FleetOptions, TargetOptions, Choices, Pace {
  yes?: boolean;
}

type Report = HostReport & { generation?: number };

function questionFor(all: ReadonlyMap<string, Prepared>): string {
  return `Return ${[...all].map(([name, { generation }]) => `${name} to generation ${generation}`).join(", ")}?`;
}

/**
 * A second rollback goes one generation further, so a run that stops halfway cannot simply be repeated. That is why
 * no host changes unless all are ready, and why they go one at a time.
 */
class FleetRollback {
  readonly reports = new Map<string, Report>();
  private readonly prepared = new Map<string, Prepared>();

  constructor(
    private readonly hosts: readonly Host[],
    private readonly frontend: Frontend,
  ) {}

  async plan(parallel: number, prepare: (host: Host) => Promise<Prepared>): Promise<void> {
    const limit = pLimit(parallel);
    const outcomes = await Promise.allSettled(this.hosts.map((host) => limit(prepare, host)));
    const plans = outcomes.flatMap((outcome) => (outcome.status === "fulfilled" ? outcome.value.shown : []));
    if (plans.length > 0) this.frontend.notify({ type: "plans", plans });
    for (const [i, { name }] of this.hosts.entries()) {
      const outcome = outcomes[i];
      if (outcome?.status !== "fulfilled") {
        const isAway = outcome?.reason instanceof Unreachable || outcome?.reason instanceof SessionLost;
        this.fail(name, outcome?.reason, isAway ? "unreachable" : "failed");
        continue;
      }
      const { generation, plan, requireReady } = outcome.value;
      this.prepared.set(name, outcome.value);
      this.reports.set(name, { generation, ...planReportOf(plan), outcome: "pending" });
      await requireReady().catch((error: unknown) =>
        this.fail(name, error, plan.refused.length > 0 ? "refused" : "failed"),
      );
    }
    const unready = [...this.reports].flatMap(([name, { error }]) => (error ? name : []));
    if (unready.length > 0)
      throw new Failure(
        `${unready.join(", ")} cannot be rolled back, so nothing is changed`,
        "name only the other hosts to go on",
      );
  }

  async confirm(): Promise<void> {
    for (const { shown } of this.prepared.values()) this.frontend.notify({ type: "confirming", plan: shown });
    await requireConfirmation(questionFor(this.prepared), this.frontend);
  }

  async run(): Promise<void> {
    const done: string[] = [];
    for (const [name, { run }] of this.prepared) {
      try {
        await run();
      } catch (error) {
        const changes = error instanceof StepFailed ? error.done.flatMap((step) => step.changes) : [];
        this.fail(name, error, "failed");
        this.update(name, { changes });
        const help = `when you go on, leave out ${done.join(", ")}, which would go back one generation more`;
        throw new Failure(`the rollback has stopped, since ${name} failed`, done.length > 0 ? help : undefined);
      }
      this.update(name, { outcome: "changed" });
      done.push(name);
    }
  }

  skipPending(reason: string): void {
    // Among several, `changes` is what was done. One host's stays its plan.
    const news = {
      outcome: "skipped",
      error: { message: reason },
      ...(this.hosts.length > 1 && { changes: [] }),
    } satisfies Partial<Report>;
    for (const [name, { outcome }] of this.reports) if (outcome === "pending") this.update(name, news);
  }

  private update(name: string, news: Partial<Report>): void {
    const empty: Report = { outcome: "failed", changes: [], deferred: [], refused: [], notes: [] };
    this.reports.set(name, { ...(this.reports.get(name) ?? empty), ...news });
  }

  /** With one host, its failure is that of the command. */
  private fail(name: string, error: unknown, outcome: Outcome): void {
    if (error instanceof UsageError) throw error;
    this.update(name, { outcome, error: errorReportOf(error) });
    if (this.hosts.length === 1) throw error;
    this.frontend.notify({ type: "error", error, host: name });
  }
}

/** Plans all hosts, asks once, and stops at the first failure. Of the config, it evaluates only how to reach them. */
export async function rollback(paths: string[], options: RollbackOptions, frontend: Frontend): Promise<void> {
  if (options.nextBoot && options.data)
    throw new UsageError("--data changes the running host, and so does not go with --next-boot");
  if (!options.yes) frontend.requireUser("roll back");
  const fleet = await openFleet(paths, options, frontend);
  requireOneHost(options, fleet.hosts.length);
  await frontend.expectLogins(fleet.hosts.length);
  const connections = new Connections(options, frontend);
  const all = new FleetRollback(fleet.hosts, frontend);
  try {
    await all.plan(options.parallel, async (host) => {
      const connection = await connections.to(host, fleet, loginSilenceLimit(options, frontend));
      return prepareRollback(await openGenerations(host, connection), options, frontend);
    });
    if (!options.yes) await all.confirm();
    await all.run();
  } catch (error) {
    all.skipPending(messageOf(error));
    throw error;
  } finally {
    frontend.notify({ type: "outcomes", hosts: all.reports });
    connections.close();
  }
}
