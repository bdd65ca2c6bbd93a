import pLimit from "p-limit";
import { readState, requireOwnState } from "../../applier/state/state.ts";
import type { Host } from "../../compiler/index.ts";
import { configOf } from "../../generators/config/index.ts";
import type { System } from "../../generators/system/index.ts";
import { Failure, messageOf, UsageError } from "../../target/failure.ts";
import { probeMachine } from "../../target/machine.ts";
import { defaultPace, loginSilenceLimit } from "../apply/pace.ts";
import type { BatchSize } from "../apply/waves.ts";
import { requireConfirmation } from "../confirm.ts";
import { Connections } from "../connections.ts";
import { type ErrorReport, errorReportOf } from "../error-report.ts";
import { compileFleet, type Fleet, type FleetOptions, openFleet } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import { requireOneHost, type TargetOptions } from "../targets.ts";
import { accessOf } from "../unlock/access.ts";
import { readRebootReasons } from "./ask-host.ts";
import { batchesOf, type Rebooting } from "./batches.ts";
import { type Course, rebootHost } from "./one-host.ts";
import { findUnlocker, requireNothingLost } from "./preflight.ts";

export interface RebootOptions extends FleetOptions, Omit<TargetOptions, "local" | "root"> {
  ifNeeded?: boolean;
  batch?: BatchSize;
  consent?: string[];
  unlockPort?: number;
  wait: number;
  timeout: number;
  yes?: boolean;
}

export interface Rebooted {
  outcome: "rebooted" | "not needed" | "refused" | "failed" | "skipped";
  /** Why a reboot was due. */
  reasons: string[];
  error?: ErrorReport;
}

function checkConsents(consents: readonly string[], { hosts }: Fleet): void {
  const known = hosts.flatMap(({ name }) => [`unpersisted:${name}`, `console:${name}`]);
  const wrong = consents.find((each) => !known.includes(each));
  if (wrong !== undefined)
    throw new UsageError(`--consent: \`${wrong}\` is not unpersisted:HOST or console:HOST for a host of this run`);
}

class FleetReboot {
  readonly reports = new Map<string, Rebooted>();
  private readonly connections: Connections;

  constructor(
    private readonly fleet: Fleet,
    private readonly options: RebootOptions,
    private readonly frontend: Frontend,
  ) {
    this.connections = new Connections(options, frontend, ["ConnectTimeout=15", "ControlPath=none"]);
  }

  async run(systems: ReadonlyMap<Host, System>): Promise<void> {
    const { frontend, options } = this;
    const courses = [...systems].map(([host, system]) => this.courseOf(host, system));
    for (const { name } of courses) this.reports.set(name, { outcome: "skipped", reasons: [] });
    const names = courses.map(({ name }) => name);
    await frontend.expectLogins(names.length);
    await frontend.watch(names, () => pLimit(defaultPace.parallel).map(courses, (course) => this.examine(course)));
    if (this.hasFailed) return frontend.notify({ type: "notice", text: "no host was rebooted" });

    const due = courses.filter(({ name }) => this.reports.get(name)?.outcome === "skipped");
    if (due.length === 0) return;
    const batches = batchesOf(due, options.batch ?? { hosts: 1 });
    const order = batches.map((batch) => batch.map(({ name }) => name).join(" and ")).join(", then ");
    if (!options.yes) await requireConfirmation(`Reboot ${order}?`, frontend);
    await frontend.watch(
      batches.flat().map(({ name }) => name),
      async () => {
        for (const { name } of due) frontend.notify({ type: "state", host: name, state: "waiting", text: "its turn" });
        for (const batch of batches) if (!this.hasFailed) await Promise.all(batch.map((course) => this.reboot(course)));
      },
    );
    const left = [...this.reports].flatMap(([name, { outcome }]) => (outcome === "skipped" ? [name] : []));
    if (left.length > 0)
      frontend.notify({ type: "notice", text: `not rebooted, after that failure: ${left.join(", ")}` });
  }

  close(): void {
    this.connections.close();
  }

  private get hasFailed(): boolean {
    return [...this.reports.values()].some(({ error }) => error);
  }

  private courseOf(host: Host, system: System): Course & Rebooting {
    const { fleet, options, frontend, connections } = this;
    const { name } = host;
    const { read } = configOf(host);
    return {
      ...{ name, consents: options.consent ?? [], wait: options.wait, timeout: options.timeout },
      ...{ needs: read("boot", "unlocksThrough"), jobs: read("updates", "replications") },
      access: accessOf(host, system, fleet, options, frontend),
      logIn() {
        connections.forget(host);
        return connections.to(host, fleet, loginSilenceLimit({ ...defaultPace, timeout: 45 }, frontend));
      },
      onProgress: (text) => frontend.notify({ type: "step", host: name, text }),
    };
  }

  /** Every host is examined before any goes down, so that a refusal does not stop the run half way. */
  private examine(course: Course): Promise<void> {
    const { name } = course;
    return this.attempt(name, "refused", async (report) => {
      const connection = await course.logIn();
      const { session } = connection;
      const [machine, stored] = await Promise.all([probeMachine(connection), readState(session, false)]);
      requireOwnState(stored, course.access.system.host, session.name);
      if (machine.level !== "running") throw new Failure(`${session.name} does not run systemd`);
      report.reasons = await readRebootReasons(session);
      const reasons = report.reasons.join("; ") || "no reboot is due";
      if (this.options.ifNeeded && report.reasons.length === 0) report.outcome = "not needed";
      else {
        await requireNothingLost(course, connection, machine);
        await findUnlocker(course, connection, machine);
      }
      this.frontend.notify({ type: "result", text: `${name}: ${reasons}` });
      session.close();
    });
  }

  private reboot(course: Course): Promise<void> {
    const { name } = course;
    return this.attempt(name, "failed", async (report) => {
      const known = await rebootHost(course);
      report.outcome = "rebooted";
      const text = known.length > 0 ? `rebooted; as before, ${known.join("; ")}` : "rebooted, and healthy";
      this.frontend.notify({ type: "result", text: `${name}: ${text}` });
    });
  }

  private async attempt(
    host: string,
    failure: Rebooted["outcome"],
    work: (report: Rebooted) => Promise<void>,
  ): Promise<void> {
    const { frontend } = this;
    const report = this.reports.get(host) ?? { outcome: "skipped", reasons: [] };
    frontend.notify({ type: "state", host, state: "working", text: "log in" });
    try {
      await work(report);
      frontend.notify({
        type: "state",
        host,
        state: "done",
        text: report.outcome === "skipped" ? "ready" : report.outcome,
      });
    } catch (error) {
      if (error instanceof UsageError) throw error;
      Object.assign(report, { outcome: failure, error: errorReportOf(error) });
      frontend.notify({ type: "error", error, host });
      frontend.notify({ type: "state", host, state: "failed", text: messageOf(error) });
    }
  }
}

/** Reboots hosts in batches, and stops at the first that does not come back as well as it was. Answers whether none failed. */
export async function reboot(paths: string[], options: RebootOptions, frontend: Frontend): Promise<boolean> {
  const { fleet, systems } = compileFleet(await openFleet(paths, options, frontend), frontend);
  requireOneHost(options, systems.size);
  checkConsents(options.consent ?? [], fleet);
  if (!options.yes) frontend.requireUser("reboot");
  const run = new FleetReboot(fleet, options, frontend);
  try {
    await run.run(systems);
    return [...run.reports.values()].every(({ error }) => !error);
  } finally {
    run.close();
    frontend.notify({ type: "data", fields: { hosts: run.reports } });
  }
}
