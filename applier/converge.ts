import type { System } from "../generators/system/index.ts";
import { Failure } from "./failure.ts";
import type { LockEntry } from "./lock-file.ts";
import { type Machine, probeMachine } from "./machine.ts";
import { makePlan } from "./plan/make-plan.ts";
import type { Plan } from "./plan/plan.ts";
import { readPublicKeys } from "./resources/keys.ts";
import { runPlan } from "./run.ts";
import type { Secrets } from "./secrets/secrets.ts";
import { readState, requireOwnState, type StoredState } from "./state.ts";
import type { Connection } from "./transport/target.ts";

/** One host's config, and the machine or directory that is to match it. */
export interface Job {
  system: System;
  connection: Connection;
  secrets: Secrets;
  lock: LockEntry | undefined;
}

export interface Planned {
  plan: Plan;
  machine: Machine;
  stored: StoredState;
}

function requireMatchingRoot({ system, connection }: Job, machine: Machine): void {
  if (machine.level !== "running" || !system.zfsRoot) return;
  if (machine.rootDataset?.startsWith(`${system.zfsRoot.pool}/system/`)) return;
  throw new Failure(
    `${system.host.stem} declares \`zfsRoot\`, but ${connection.session.name} was not installed that way`,
    "`apply` never wipes a disk; `hostc install` is the command that puts a system on ZFS",
  );
}

/** Looks at the target and changes nothing. */
export async function planJob(job: Job): Promise<Planned> {
  const { system, connection, secrets } = job;
  const { session } = connection;
  const [machine, stored] = await Promise.all([probeMachine(connection), readState(session)]);
  requireOwnState(stored, system.host.stem, session.name);
  requireMatchingRoot(job, machine);
  const lockedIds = new Map(Object.entries(job.lock?.ids ?? {}));
  const plan = await makePlan({ system, machine, state: stored.state, lockedIds, session, secrets }, stored.pending);
  return { plan, machine, stored };
}

export async function runJob(job: Job, { plan, stored }: Planned, onProgress: (step: string) => void): Promise<void> {
  if (plan.refused.length > 0) throw new Failure("the plan was refused, and nothing was changed");
  const { system, connection, secrets } = job;
  await runPlan(plan, { session: connection.session, host: system.host.stem, stored, secrets, onProgress });
}

/** What the lock file should hold about a host that has been converged. */
export async function lockNews({ system, connection }: Job, { plan }: Planned): Promise<Partial<LockEntry>> {
  const declared = new Set([
    ...system.users.flatMap(({ name, uid }) => (uid === null ? [] : [`user:${name}`, `group:${name}`])),
    ...system.groups.flatMap(({ name, gid }) => (gid === null ? [] : [`group:${name}`])),
  ]);
  return {
    ids: Object.fromEntries([...plan.state.ids].filter(([key]) => !declared.has(key))),
    keys: Object.fromEntries(await readPublicKeys(connection.session, system.keys)),
  };
}
