import pLimit from "p-limit";
import { lockNews } from "../../applier/converge.ts";
import { type Change, changesOf } from "../../applier/plan/plan.ts";
import { PlanOutdated, resolveSecrets, StepFailed } from "../../applier/run/run.ts";
import { fetchContents } from "../../applier/run/upload.ts";
import { isNews, lockPath, updateLock } from "../../applier/state/lock-file.ts";
import { Failure, messageOf } from "../../target/failure.ts";
import { requireConfirmation } from "../confirm.ts";
import { folderOf } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import { count } from "../plan-report.ts";
import type { FleetRun, Work } from "./fleet-run.ts";
import { runWatched } from "./run-job.ts";
import { type Order, wavesOf } from "./waves.ts";

const replans = 5;
/** A plan that has waited for longer, as behind a slow host or a question about a secret, is checked before it runs. */
const freshForMs = 5000;

function shown({ planned: { plan } }: Work): string {
  return JSON.stringify([changesOf(plan), plan.refused]);
}

function hasChanges({ planned }: Work): boolean {
  return changesOf(planned.plan).length > 0;
}

function nameOf({ host }: Work): string {
  return host.name;
}

/** Carries out plans in waves. After the first failure the hosts under way finish, and no other starts. */
export class Rollout {
  changedLock = false;
  /** Why no further host starts. Completes "since …". */
  stopped: string | undefined;
  /** When a host was last changed or a question answered, either of which may outdate the plans made before. */
  private disturbedAt = 0;

  constructor(
    private readonly hosts: FleetRun,
    private readonly frontend: Frontend,
    private readonly options: Order & { asks: boolean; writesLock: boolean },
  ) {}

  async run(all: readonly Work[]): Promise<void> {
    const { hosts, frontend } = this;
    this.stopped ??= await this.obstacle(all);
    if (!this.stopped) await this.runWaves(all);
    const skipped = this.stopped ? hosts.skipPending(this.stopped) : 0;
    if (skipped > 0)
      frontend.notify({ type: "notice", text: `${count(skipped, "host")} skipped, since ${this.stopped}` });
  }

  /** What keeps the first host from changing, if anything. This gets every secret and download that any plan needs. */
  private async obstacle(all: readonly Work[]): Promise<string | undefined> {
    const { hosts } = this;
    const canary = this.options.canaries?.names.find((name) => hosts.hasFailed(name));
    if (canary !== undefined) return `the canary ${canary} cannot be tried`;
    for (const { host, job, planned } of all)
      await resolveSecrets(planned.plan, job.secrets).catch((error: unknown) => hosts.fail(host, error));
    const [lacking] = hosts.lackingSecrets;
    if (lacking !== undefined) return `${lacking} lacks a secret`;
    for (const { host, planned } of all) {
      try {
        await fetchContents(planned.plan.uploads?.contents ?? [], (text) =>
          this.frontend.notify({ type: "progress", text }),
        );
      } catch (error) {
        hosts.fail(host, error);
        return `${host.name} lacks a download`;
      }
    }
    return undefined;
  }

  private async runWaves(all: readonly Work[]): Promise<void> {
    const { hosts, frontend } = this;
    const byName = new Map(all.map((work) => [nameOf(work), work]));
    const changing = all.filter(hasChanges);
    const idle = all.filter((work) => !hasChanges(work));
    const waves = wavesOf(changing.map(nameOf), this.options);
    for (const name of idle.map(nameOf))
      if (changing.length > 0 && this.options.canaries?.names.includes(name))
        frontend.notify({ type: "notice", text: `the canary ${name} has nothing to change, so it tries nothing` });
    if (waves.length > 1)
      for (const { title, names } of waves) frontend.notify({ type: "notice", text: `${title}: ${names.join(", ")}` });
    await this.consent(changing).catch((error: unknown) => {
      hosts.skipPending("the plan was not confirmed");
      throw error;
    });

    const limit = pLimit(hosts.pace.parallel);
    const wave = (works: readonly Work[]): Promise<unknown> => limit.map(works, (work) => this.take(work));
    await frontend.watch([...changing, ...idle].map(nameOf), async () => {
      for (const { title, names } of waves) for (const name of names) hosts.setState(name, "waiting", title);
      for (const { names } of waves) await wave(names.flatMap((name) => byName.get(name) ?? []));
      // These come last, so that one which has changed meanwhile does not overtake the canary.
      await wave(idle);
    });
  }

  private async take(work: Work): Promise<void> {
    if (this.stopped) return;
    const { host, plannedAt } = work;
    const isOld = hasChanges(work) && performance.now() - plannedAt > freshForMs;
    try {
      await this.converge(work, isOld || plannedAt < this.disturbedAt);
    } catch (error) {
      if (error instanceof StepFailed)
        this.hosts.addChanges(
          host,
          error.done.flatMap(({ changes }) => changes),
        );
      this.hosts.fail(host, error);
      this.stopped ??= `${host.name} failed`;
    }
  }

  private async consent(changing: readonly Work[]): Promise<void> {
    if (!this.options.asks || changing.length === 0) return;
    for (const work of changing) this.frontend.notify({ type: "confirming", plan: this.hosts.describe(work) });
    await requireConfirmation(`Apply to ${changing.map(nameOf).join(", ")}?`, this.frontend);
    this.disturbedAt = performance.now();
  }

  /** Only a plan that was shown is run: if the host has changed since, the new plan is shown, and asked about. */
  private async converge(work: Work, stale: boolean, tries = replans): Promise<void> {
    const { hosts, frontend } = this;
    const current = stale ? await hosts.planAgain(work) : work;
    const { host, job, planned } = current;
    if (shown(current) !== shown(work)) {
      frontend.notify({ type: "progress", text: `${host.name} has changed since the plan was made` });
      hosts.tell([current]);
      if (!hosts.accept(current)) this.stopped ??= `the new plan of ${host.name} is refused`;
      if (this.stopped) return;
      await this.consent([current].filter(hasChanges));
      return this.converge(current, this.options.asks, tries);
    }
    if (this.stopped) return;
    hosts.setState(host.name, "working", "apply");
    let changes: Change[];
    try {
      changes = await runWatched(host.name, job, planned, frontend);
    } catch (error) {
      if (error instanceof PlanOutdated && tries > 0) return this.converge(current, true, tries - 1);
      throw error;
    }
    hosts.succeed(host, changes);
    if (changes.length > 0) {
      this.disturbedAt = performance.now();
      frontend.notify({ type: "result", text: `${host.name}: ${count(changes.length, "change")} applied` });
    }
    if (this.options.writesLock) await this.updateLock(current);
    hosts.setState(host.name, "done", count(changes.length, "change"));
  }

  private async updateLock({ host, fleet, job, planned }: Work): Promise<void> {
    const news = await job.connection.session.within(this.hosts.silenceLimit, () => lockNews(job, planned));
    const folder = folderOf(host);
    try {
      if (!isNews(fleet.lockOf(host), news) || !updateLock(folder, host.name, news, job.system.host.formerStems))
        return;
    } catch (error) {
      throw new Failure(`the host is converged, but ${lockPath(folder)} cannot be written: ${messageOf(error)}`);
    }
    this.changedLock = true;
    this.frontend.notify({
      type: "progress",
      text: `${host.name}: noted its keys and ids in ${lockPath(folder)}; commit that file`,
    });
  }
}
