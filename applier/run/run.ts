// The course of a run: its steps, the look at what they have done, the confirmation, and what has waited for that.

import { Failure } from "../../target/failure.ts";
import { sh } from "../../target/shell/script.ts";
import { type Change, changesOf, isLate, type Plan, type Step } from "../plan/plan.ts";
import type { StoredState } from "../state/state.ts";
import { doOpenly, type Run, StepFailed, withBookkeeping } from "./batch.ts";
import { removePackages } from "./removal.ts";
import { upload } from "./upload.ts";
import { describeDifferences, earlyChanges, isFollowUp, newWork } from "./verify.ts";
import { GuardedRun } from "./way-back/guarded.ts";

export { outdated, PlanOutdated, resolveSecrets, StepFailed, type Watcher } from "./batch.ts";

export interface Checked {
  plan: Plan;
  stored: StoredState;
}

export interface VerifiedRun extends Run {
  /** Plans again, to see what `done` has left. Undefined where that cannot be told. */
  lookAgain(done: Plan): Promise<Checked | undefined>;
}

/** A run with the way back armed, or without. */
export interface Course {
  /** Does the steps that need not wait. */
  carryOut(plan: Plan, stored: StoredState): Promise<void>;
  /** Undoes them if it can, and answers with the error to throw. */
  fail(failure: Failure): Promise<Failure>;
  /** Makes them last, and does these. */
  confirm(late: readonly Step[]): Promise<void>;
  /** Why the host is no longer well after that, if it is not. */
  trouble(): Promise<string | undefined>;
  close(): void;
}

class OpenRun implements Course {
  private done: Step[] = [];
  private plan: Plan | undefined;

  constructor(private readonly run: Run) {}

  async carryOut(plan: Plan, stored: StoredState): Promise<void> {
    const run = { ...this.run, stored, hasTurn: this.plan !== undefined };
    const own = plan.steps.filter((step) => !isLate(step));
    const steps = withBookkeeping(own, plan.state, run);
    await doOpenly(plan, run, steps);
    [this.plan, this.done] = [plan, [...this.done, ...own]];
  }

  async fail({ message }: Failure): Promise<Failure> {
    return new StepFailed(message, this.done, "the changes stand; fix the cause and apply again");
  }

  async confirm(late: readonly Step[]): Promise<void> {
    if (this.plan && late.length > 0)
      await doOpenly({ ...this.plan, unconfirmed: "" }, { ...this.run, stored: null, hasTurn: true }, late);
  }

  async trouble(): Promise<undefined> {}

  close(): void {}
}

async function verify(done: Plan, run: VerifiedRun, course: Course): Promise<{ last?: Checked; more: Change[] }> {
  const look = (plan: Plan): Promise<Checked | undefined> =>
    run.lookAgain(plan).catch(async (error: unknown) => {
      throw error instanceof Failure ? await course.fail(error) : error;
    });
  let last = await look(done);
  const more = last && isFollowUp(done, last.plan) ? earlyChanges(last.plan) : [];
  if (last && more.length > 0) {
    run.onProgress(`follow up on ${more.map(({ name }) => name).join(", ")}`);
    await upload(run.connection.session, last.plan, run.onProgress);
    await course.carryOut(last.plan, last.stored);
    last = await look(done);
  }
  const differences = last && describeDifferences(done, last.plan);
  const { name } = run.connection.session;
  if (differences) throw await course.fail(new Failure(`after the run, ${name} is not as declared:\n${differences}`));
  const left = new Set(last && newWork(done, last.plan).map((change) => `${change.kind} ${change.name}`));
  if (left.size > 0)
    (run.watcher?.notice ?? run.onProgress)(`its storage now allows more; apply again for ${[...left].join(", ")}`);
  return { ...(last && { last }), more };
}

async function follow(plan: Plan, run: VerifiedRun, course: Course): Promise<Change[]> {
  await upload(run.connection.session, plan, run.onProgress);
  await course.carryOut(plan, run.stored);
  const isIdle = !plan.steps.some((step) => step.removal || (!isLate(step) && step.changes.length > 0));
  const { last, more } = isIdle && plan.unconfirmed === "" ? { more: [] } : await verify(plan, run, course);
  const sealing = plan.steps.filter((step) => isLate(step) && !step.removal);
  // What can go is decided now that the new packages are there.
  const removals = last?.plan.steps.filter(({ removal }) => removal) ?? [];
  const done = [...earlyChanges(plan), ...more];
  run.watcher?.activity(sealing[0]?.label ?? "confirm");
  if (!last || removals.length === 0) await course.confirm(sealing);
  else {
    await course.confirm([]);
    done.push(...(await removePackages({ ...last, removals, sealing, first: plan }, run, course)));
  }
  return [...done, ...changesOf({ steps: sealing })];
}

/** Carries out a plan, and answers with the changes that were made. */
export async function runPlan(plan: Plan, run: VerifiedRun): Promise<Change[]> {
  const { ways, wayBack, connection } = run;
  if (plan.steps.length === 0 && plan.unconfirmed === "" && withBookkeeping([], plan.state, run).length === 0)
    return [];
  const changes = plan.steps.some((step) => (step.removal || !isLate(step)) && step.changes.length > 0);
  const isGuarded = ways !== null && wayBack && (changes || plan.unconfirmed !== "");
  const course = isGuarded ? new GuardedRun(run, ways) : new OpenRun(run);
  try {
    return await follow(plan, run, course);
  } finally {
    course.close();
    if (ways !== null) connection.session.define(sh`exec 5<&- 6>&-`).catch(() => {});
  }
}
