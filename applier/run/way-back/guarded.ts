// A run with the way back armed, from its first step to its confirmation.

import type { MachineTarget } from "../../../target/connect.ts";
import { Failure } from "../../../target/failure.ts";
import { type Session, SessionLost } from "../../../target/session.ts";
import { lines, sh } from "../../../target/shell/script.ts";
import { isLate, type Plan, type Step } from "../../plan/plan.ts";
import { describeTrouble } from "../../resources/way-back.ts";
import type { StoredState } from "../../state/state.ts";
import { failureOf, framed, preamble, type Run, runBatch, StepFailed, stepOf, withBookkeeping } from "../batch.ts";
import type { Course } from "../run.ts";
import { guard, healthChecks, stays } from "./arm.ts";
import { type Confirmation, disarm, giveUp, logInAgain, overElsewhere, tryLogin, WentBack } from "./confirm.ts";
import { waysIn } from "./ways-in.ts";

/** Says what the way back has left in place. */
function afterGoingBack(message: string, done: readonly Step[], { trouble }: WentBack): StepFailed {
  const left = done.filter((step) => step.changes.length > 0 && stays(step));
  const names = left.flatMap(({ changes }) => changes.map(({ action, kind, name }) => `${action} ${kind} ${name}`));
  const but = names.length > 0 ? `, except for: ${names.join(", ")}` : "";
  return new StepFailed(message, left, `the host has undone this run${but}${describeTrouble(trouble)}`);
}

/** A generation is sealed only once its change is confirmed, so a reboot before that finds the one before. */
export class GuardedRun implements Course {
  private confirmation!: Confirmation;
  private readonly done: Step[] = [];
  /** The first holds the turn, so they stay open until the end. */
  private readonly earlier: Session[] = [];

  constructor(
    private readonly run: Run,
    private readonly ways: string,
  ) {}

  /** Ends over a new login, for which the watchdog waits. */
  async carryOut(plan: Plan, stored: StoredState): Promise<void> {
    const { ways, done, earlier } = this;
    const run = { ...this.run, stored, hasTurn: earlier.length > 0 };
    const { connection, system, secrets, wayBack, onProgress } = run;
    const { session } = connection;
    const early = plan.steps.filter((step) => !isLate(step));
    const own = withBookkeeping(early, plan.state, run);
    const previous = wayBack && early.some(({ back }) => back?.task) ? await wayBack.previous() : null;
    const { steps, way } = guard({ system, previous, plan, stored, ways }, own);

    const hostKeys = new Set<string>();
    const first = connection.target as MachineTarget;
    const seconds = system.wayBack.timeout;
    const confirmation: Confirmation = {
      ...{ connection, ways, way, seconds, onProgress },
      waysIn: () => waysIn(first, system, plan, [...hostKeys]),
    };
    this.confirmation = confirmation;

    // A step that restarts a unit or runs a task may silence the connection without closing it.
    let looking = false;
    let seenOver = (): void => {};
    const over = new AbortController();
    let current = -1;
    const onLine = (line: string): void => {
      if (/^@key ssh-[\w-]+ [\w+/=]+$/.test(line)) hostKeys.add(line.slice("@key ".length));
      current = stepOf(line) ?? current;
      const back = steps[current]?.back;
      if (looking || !back || back.paths) return;
      looking = true;
      overElsewhere(confirmation, over.signal).then(seenOver, () => {});
    };
    const unheard = new Promise<void>((resolve) => {
      seenOver = resolve;
    });
    run.onOutlook?.(`finishes this run, and undoes it ${seconds} s later unless another apply has confirmed it`);
    const result = await Promise.race([runBatch(plan, run, { steps, way, onLine }), unheard])
      .catch((error: unknown) => {
        if (!(error instanceof SessionLost)) throw error;
      })
      .finally(() => over.abort());

    if (!result) onProgress("the connection is lost, and the run goes on; log in again");
    else if (result.status !== 0) {
      const failure = failureOf(result, steps, session.name, secrets);
      if (current === -1 && done.length === 0) throw failure;
      const outcome = await giveUp(confirmation, "the run was cut short");
      if (outcome instanceof WentBack)
        throw afterGoingBack(failure.message, [...done, ...steps.slice(0, current)], outcome);
      if (current === 0 && done.length === 0) throw new Failure(failure.message, "nothing was changed");
      throw new Failure(failure.message, outcome?.message ?? "the host undoes this run by itself");
    }
    done.push(...own);
    await logInAgain(confirmation, Boolean(result))
      .catch((error: unknown) => this.explain(error))
      .finally(() => connection.session !== session && earlier.push(session));
  }

  async fail({ message }: Failure): Promise<Failure> {
    const outcome = await giveUp(this.confirmation, "it was not as declared after the run");
    if (outcome instanceof WentBack) return afterGoingBack(message, this.done, outcome);
    return new Failure(message, outcome?.message ?? "the host undoes this run by itself");
  }

  async confirm(late: readonly Step[]): Promise<void> {
    const { connection, secrets, onOutlook } = this.run;
    const setUp = sh`way=''\nabandon() { :; }\nexec 3>&1 5<&- 8>>"$state/journal"`;
    onOutlook?.("keeps this run; apply again to finish it");
    const result = await disarm(this.confirmation, lines([preamble([]), setUp, framed(late)])).catch((error: unknown) =>
      this.explain(error),
    );
    if (result.status === 0) return;
    const { message } = failureOf(result, late, connection.session.name, secrets);
    throw new StepFailed(message, this.done, "the change stands; fix the cause and apply again");
  }

  async trouble(): Promise<string | undefined> {
    const { connection, system, secrets } = this.run;
    const checks = healthChecks(system);
    const results = await Promise.all(
      checks.map(({ script }) => connection.session.exec(lines([preamble([]), script]))),
    );
    const failed = results.findIndex(({ status }) => status !== 0);
    if (failed === -1) return tryLogin(this.confirmation);
    return `it does not ${checks[failed]?.label}: ${secrets.redact(results[failed]?.stderr.trim() ?? "")}`;
  }

  close(): void {
    for (const session of this.earlier) session.close();
  }

  private explain(error: unknown): never {
    if (!(error instanceof WentBack)) throw error;
    throw afterGoingBack(`${this.run.connection.session.name} has gone back, since ${error.message}`, this.done, error);
  }
}
