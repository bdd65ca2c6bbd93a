// Packages are removed last, since the way back could not bring them back without a mirror.

import { Failure, indent } from "../../target/failure.ts";
import { type Change, changesOf, isLate, type Plan, type Step } from "../plan/plan.ts";
import { doOpenly, StepFailed, withBookkeeping } from "./batch.ts";
import type { Checked, Course, VerifiedRun } from "./run.ts";
import { upload } from "./upload.ts";
import { describeDifferences, earlyChanges, isFollowUp } from "./verify.ts";

interface Removal extends Checked {
  first: Plan;
  removals: Step[];
  sealing: Step[];
}

/** Removes them from a host whose run is confirmed. If it is not well without them, they are installed again. */
export async function removePackages(removal: Removal, run: VerifiedRun, course: Course): Promise<Change[]> {
  const { first, sealing } = removal;
  const removals = removal.removals.filter((step) => step.removal?.undo);
  const final = removal.removals.filter((step) => !step.removal?.undo);
  const { name } = run.connection.session;
  const early = first.steps.filter((step) => !isLate(step));
  const openly = (plan: Plan, stored: Checked["stored"] | null, steps: readonly Step[]): Promise<void> =>
    doOpenly({ ...plan, unconfirmed: "" }, { ...run, stored, hasTurn: true }, steps).catch((error: unknown) => {
      if (!(error instanceof StepFailed)) throw error;
      throw new StepFailed(error.message, [...early, ...error.done], "the rest stands; fix the cause and apply again");
    });

  await openly(first, removal.stored, removals);
  let last = (await run.lookAgain(removal.plan)) ?? removal;
  const left = earlyChanges(last.plan);
  const more = isFollowUp(removal.plan, last.plan) && !left.some(({ action }) => action === "start") ? left : [];
  if (more.length > 0) {
    // A package has taken a declared file with it.
    await upload(run.connection.session, last.plan, run.onProgress);
    const steps = last.plan.steps.filter((step) => !isLate(step));
    await openly(last.plan, last.stored, withBookkeeping(steps, last.plan.state, { ...run, stored: last.stored }));
    last = (await run.lookAgain(removal.plan)) ?? last;
  }
  const trouble =
    describeDifferences(first, last.plan) ?? (await course.trouble().then((said) => said && indent(said)));
  if (trouble) {
    const names = changesOf({ steps: removals }).map((change) => change.name);
    const undo = removals.flatMap(({ stage, removal }): Step[] =>
      removal?.undo ? [{ stage, label: "install them again", script: removal.undo, changes: [] }] : [],
    );
    const outcome = await openly(first, null, undo).then(
      () => "hostc has installed them again, and the rest of the run stands",
      (error: unknown) => (error instanceof Failure ? error.message : Promise.reject(error)),
    );
    throw new StepFailed(`without ${names.join(", ")}, ${name} is not well:\n${trouble}`, early, outcome);
  }
  const state = structuredClone(last.stored.state);
  for (const { table, entries } of removal.removals.flatMap((step) => step.removal ?? []))
    for (const entry of entries) state[table].delete(entry);
  await openly(first, last.stored, [
    ...final,
    ...withBookkeeping([], state, { ...run, stored: last.stored }),
    ...sealing,
  ]);
  return [...changesOf({ steps: removal.removals }), ...more];
}
