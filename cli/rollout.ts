import { lockNews, planJob, runJob } from "../applier/converge.ts";
import { Failure, messageOf } from "../applier/failure.ts";
import { lockPath, updateLock } from "../applier/lock-file.ts";
import { changesOf } from "../applier/plan/plan.ts";
import { PlanOutdated, StepFailed } from "../applier/run.ts";
import { folderOf } from "./fleet.ts";
import type { Output } from "./output.ts";
import { count } from "./show-plan.ts";
import type { Survey, Work } from "./survey.ts";
import { confirm } from "./terminal.ts";

const replans = 5;

function shown({ planned: { plan } }: Work): string {
  return JSON.stringify([changesOf(plan), plan.refused]);
}

/** Carries out plans, one host after another, and stops at the first that fails. */
export class Rollout {
  changedLock = false;

  constructor(
    private readonly survey: Survey,
    private readonly output: Output,
    private readonly options: { asks: boolean; writesLock: boolean },
  ) {}

  async run(all: readonly Work[]): Promise<void> {
    const asked = await this.consent(all);
    for (const [i, work] of all.entries()) {
      try {
        await this.converge(work, asked);
      } catch (error) {
        if (error instanceof StepFailed)
          this.survey.addChanges(
            work.host,
            error.done.flatMap(({ changes }) => changes),
          );
        this.survey.fail(work.host, error);
        for (const { host } of all.slice(i + 1))
          this.survey.fail(host, new Failure(`skipped, since ${work.host.name} failed`));
        return;
      }
    }
  }

  /** Answers whether the user was asked, which takes time. */
  private async consent(all: readonly Work[]): Promise<boolean> {
    const changing = all.filter(({ planned }) => changesOf(planned.plan).length > 0);
    if (!this.options.asks || changing.length === 0) return false;
    if (this.output.json)
      for (const { host, planned } of changing) this.output.tell(this.survey.show(host, planned.plan));
    if (await confirm(`Apply to ${changing.map(({ host }) => host.name).join(", ")}?`)) return true;
    throw new Failure("not confirmed, so nothing is changed");
  }

  /** Only a plan that was shown is run: if the host has changed since, the new plan is shown, and asked about. */
  private async converge(work: Work, stale: boolean, tries = replans): Promise<void> {
    const { host, job } = work;
    const current = stale ? { ...work, planned: await planJob(job) } : work;
    if (shown(current) !== shown(work)) {
      this.output.progress(`${host.name} has changed since the plan was made`);
      if (this.survey.accept(current)) await this.converge(current, await this.consent([current]), tries);
      return;
    }
    try {
      await runJob(job, current.planned, (step) => this.output.progress(`${host.name}: ${step}`));
    } catch (error) {
      if (error instanceof PlanOutdated && tries > 0) return this.converge(current, true, tries - 1);
      throw error;
    }
    const changes = changesOf(current.planned.plan);
    this.survey.addChanges(host, changes);
    if (changes.length > 0) this.output.print(`${host.name}: ${count(changes.length, "change")} applied`);
    if (this.options.writesLock) await this.updateLock(current);
  }

  private async updateLock({ host, job, planned }: Work): Promise<void> {
    const news = await lockNews(job, planned);
    const folder = folderOf(host);
    try {
      if (!updateLock(folder, host.name, news)) return;
    } catch (error) {
      throw new Failure(`the host is converged, but ${lockPath(folder)} cannot be written: ${messageOf(error)}`);
    }
    this.changedLock = true;
    this.output.progress(`${host.name}: noted its keys and ids in ${lockPath(folder)}; commit that file`);
  }
}
