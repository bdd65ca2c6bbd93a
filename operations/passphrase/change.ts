import type { Progress } from "../../applier/converge.ts";
import type { Plan } from "../../applier/plan/plan.ts";
import { Planner } from "../../applier/plan/planner.ts";
import { probePassphrases } from "../../applier/resources/passphrase/facts.ts";
import { failureOf, runBatch, StepFailed } from "../../applier/run/batch.ts";
import { readState, requireOwnState, waysOf } from "../../applier/state/state.ts";
import type { SecretText, System } from "../../generators/system/index.ts";
import { asset } from "../../target/assets.ts";
import type { Connection } from "../../target/connect.ts";
import { Failure } from "../../target/failure.ts";
import { isInstalled, probeMachine } from "../../target/machine.ts";
import type { Secrets } from "../../target/secrets/secrets.ts";
import { SessionLost } from "../../target/session.ts";
import { Script, sh } from "../../target/shell/script.ts";
import { planChange } from "./steps.ts";

export interface PassphraseJob {
  connection: Connection;
  system: System;
  secrets: Secrets;
  /** What may open the things now. */
  old: readonly SecretText[];
}

export interface PassphraseChange {
  plan: Plan;
  run(onProgress: Progress): Promise<void>;
}

/** Tries every key and changes nothing. `run` then goes as one batch, under the lock of an apply. */
export async function preparePassphrases({
  connection,
  system,
  secrets,
  old,
}: PassphraseJob): Promise<PassphraseChange> {
  const { session } = connection;
  const machine = await probeMachine(connection);
  if (machine.level !== "running") throw new Failure(`${session.name} is not a running system, so it has no disks`);
  const stored = await readState(session, system.zfsRoot !== null);
  requireOwnState(stored, system.host, session.name);
  const facts = await probePassphrases(session, system, secrets, old);
  const planner = new Planner(machine, new Set());
  if (facts.work.length > 0) {
    // Its way back could bring back the copy that clevis has of the old passphrase.
    const script = sh`[ ! -s ${waysOf(machine)}/armed ] || fail 'an apply waits to be confirmed or undone'`;
    planner.step("stop", "begin", script);
  }
  const clevis = system.tasks.find(({ name }) => name === "clevis" && stored.state.tasks.has(name));
  planChange(facts, { clevis, publishes: isInstalled(machine) }, planner);
  const plan = planner.finish();
  const { steps } = plan;

  const run = async (onProgress: Progress): Promise<void> => {
    await session.glance("prepare the change", new Script(asset("operations/passphrase/change.sh")));
    const batch = { connection, system, stored, secrets, ways: null, wayBack: false, onProgress } as const;
    const result = await runBatch(plan, batch, { steps, way: "" }).catch((error: unknown) => {
      if (!(error instanceof SessionLost)) throw error;
      throw new Failure(error.message, "keep both passphrases until another `hostc passphrase` has ended well");
    });
    if (result.status === 0) return;
    const failure = failureOf(result, steps, session.name, secrets);
    if (!(failure instanceof StepFailed)) throw failure;
    throw new Failure(failure.message, "keep both passphrases, fix the cause, and run `hostc passphrase` again");
  };
  return { plan, run };
}
