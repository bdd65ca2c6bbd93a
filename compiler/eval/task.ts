/**
 * Lazy evaluation. A task computes once, when it is first forced, and keeps its value or its failure.
 *
 * The tasks under way form a stack of their own. It gives a cycle its steps, and it frees evaluation from
 * the depth of the machine's stack: when that grows too deep it is unwound, and `drive` finishes the tasks
 * from the innermost outwards, each of which then finds what it was waiting for already computed.
 */

import { isStackOverflow } from "../../lang/limits.ts";
import type { Place, Problem } from "../problem.ts";
import { asFailure, Failure } from "./failure.ts";

/** A task as one step of a cycle. */
export interface Step {
  name: string;
  host?: string;
  place: Place;
}

const DEEPEST_RUN = 150;
const LONGEST_NAMED_CYCLE = 12;
const UNWIND = Symbol("unwind");

const running: Task<unknown>[] = [];
/** How many of the running tasks are no longer on the machine's stack. */
let unwound = 0;
/** Tasks that failed with a cycle, which may have been only a matter of the order of evaluation. */
const failedInCycle: Task<unknown>[] = [];
let reads: unknown[] | undefined;

export abstract class Task<T> {
  private state: "fresh" | "running" | "done" | "failed" = "fresh";
  private outcome: T | Failure | undefined = undefined;

  abstract compute(): T;
  abstract step(): Step | undefined;

  force(): T {
    reads?.push(this);
    if (this.state === "done") return this.outcome as T;
    if (this.state === "failed") throw this.outcome;
    if (this.state === "running") throw new Failure([describeCycle(running.slice(running.lastIndexOf(this)))]);
    running.push(this);
    this.state = "running";
    if (running.length - unwound > DEEPEST_RUN) throw UNWIND;
    const outerReads = reads;
    reads = undefined;
    try {
      const value = this.compute();
      running.pop();
      this.outcome = value;
      this.state = "done";
      return value;
    } catch (error) {
      if (error instanceof Failure) {
        this.failWith(error);
        running.pop();
      }
      throw error;
    } finally {
      reads = outerReads;
    }
  }

  failWith(failure: Failure): void {
    this.state = "failed";
    this.outcome = failure;
    if (failure.cyclic) failedInCycle.push(this);
  }

  reset(): void {
    this.state = "fresh";
    this.outcome = undefined;
  }
}

/** A task made of a function. */
export class Deferred<T> extends Task<T> {
  constructor(
    readonly compute: () => T,
    readonly step: () => Step | undefined,
  ) {
    super();
  }
}

/** Runs a job that forces tasks. `fallback` is where a limit is reported if no task has a place. */
export function drive<T>(job: () => T, fallback: Place): T {
  const [floor, outerUnwound, outerReads] = [running.length, unwound, reads];
  try {
    for (;;) {
      const task = running.length > floor ? running.pop() : undefined;
      unwound = running.length;
      reads = undefined;
      try {
        if (!task) return job();
        task.reset();
        task.force();
      } catch (error) {
        if (error === UNWIND || (task && error instanceof Failure)) continue;
        if (!isStackOverflow(error)) throw error;
        if (running.length > unwound + (task ? 1 : 0)) continue;
        const at = running.findLast((candidate) => candidate.step())?.step()?.place ?? fallback;
        const failure = new Failure([
          { code: "limit", message: "calls or values are nested too deeply", places: [at] },
        ]);
        running.length = unwound;
        if (!task) throw failure;
        task.failWith(failure);
      }
    }
  } finally {
    for (const abandoned of running.splice(floor)) abandoned.reset();
    [unwound, reads] = [outerUnwound, outerReads];
    if (floor === 0) failedInCycle.length = 0;
  }
}

/** Whether `test` holds for some item. Failures count only if it holds for none, since only then do they matter. */
export function someHolds<T>(items: readonly T[], test: (item: T) => boolean): boolean {
  const mark = failedInCycle.length;
  let problems: Set<Problem> | undefined;
  for (const item of items) {
    try {
      if (!test(item)) continue;
    } catch (error) {
      problems ??= new Set();
      for (const problem of asFailure(error).problems) problems.add(problem);
      continue;
    }
    if (problems) forgetCyclesSince(mark);
    return true;
  }
  if (problems) throw new Failure([...problems]);
  return false;
}

/** Tries something whose answer may turn out not to be needed. A failure gives `undefined` and leaves no trace. */
export function speculate<T>(attempt: () => T): T | undefined {
  const mark = failedInCycle.length;
  try {
    return attempt();
  } catch (error) {
    asFailure(error);
    forgetCyclesSince(mark);
    return undefined;
  }
}

function forgetCyclesSince(mark: number): void {
  for (const task of failedInCycle.splice(mark)) task.reset();
}

/** The tasks that an action forces directly, and whatever it notes, up to its end or its failure. */
export function traceReads(action: () => unknown): unknown[] {
  const outer = reads;
  const found: unknown[] = [];
  reads = found;
  try {
    action();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
  } finally {
    reads = outer;
  }
  return found;
}

export function untraced<T>(action: () => T): T {
  const outer = reads;
  reads = undefined;
  try {
    return action();
  } finally {
    reads = outer;
  }
}

export function isTracing(): boolean {
  return reads !== undefined;
}

export function noteRead(what: unknown): void {
  reads?.push(what);
}

function describeCycle(tasks: readonly Task<unknown>[]): Problem {
  const steps: Step[] = [];
  for (const task of tasks) {
    const step = task.step();
    const previous = steps.at(-1);
    if (
      step &&
      !(previous?.name === step.name && previous.host === step.host && previous.place.start === step.place.start)
    )
      steps.push(step);
  }
  // The report starts in the user's own files.
  for (const step of steps.splice(
    0,
    steps.findIndex(({ place }) => !place.module.builtin),
  ))
    steps.push(step);
  const crossesHosts = new Set(steps.flatMap(({ host }) => host ?? [])).size > 1;
  const names = steps.map(({ name, host }) => (crossesHosts && host ? `${name} on \`${host}\`` : name));
  const first = names[0] ?? "this value";
  const route =
    names.length > LONGEST_NAMED_CYCLE
      ? [...names.slice(0, LONGEST_NAMED_CYCLE), `${names.length - LONGEST_NAMED_CYCLE} more`]
      : names;
  return {
    code: "cycle",
    message: `${first} depends on itself${names.length > 1 ? `: ${[...route, first].join(" → ")}` : ""}`,
    places: steps.map(({ place }, index) => ({
      ...place,
      label: `${names[index]} needs ${names[index + 1] ?? first}`,
    })),
    help: "break the loop: compute one of these from something else",
  };
}
