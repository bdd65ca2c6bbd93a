import type { System } from "../generators/system/index.ts";
import type { Connection } from "../target/connect.ts";
import { Failure } from "../target/failure.ts";
import { bootsGenerations, isInstalled, type Machine, probeMachine } from "../target/machine.ts";
import { generatedIn } from "../target/secrets/generated.ts";
import type { Secrets } from "../target/secrets/secrets.ts";
import { sh } from "../target/shell/script.ts";
import { prepareDraft } from "./draft.ts";
import { readCurrentSystem, readGenerations } from "./generations/records.ts";
import { generationView, hasFreshRoot } from "./generations/view.ts";
import { guardAccess } from "./lock-out.ts";
import { makePlan } from "./make-plan.ts";
import { createLockedAccounts } from "./package-accounts/create.ts";
import { declaredAccounts, readPackageAccounts } from "./package-accounts/record.ts";
import { type Change, changesOf, type Plan } from "./plan/plan.ts";
import type { Probe, Scope } from "./plan/resource.ts";
import { accounts } from "./resources/accounts/accounts.ts";
import { readPublicKeys } from "./resources/keys.ts";
import { paths } from "./resources/paths/paths.ts";
import { forNextBoot } from "./resources/release/next-boot.ts";
import { changesRelease } from "./resources/release/release.ts";
import { roomScript } from "./resources/room.ts";
import { units } from "./resources/units/units.ts";
import { type Checked, resolveSecrets, runPlan, StepFailed, type Watcher } from "./run/run.ts";
import { changedPart } from "./run/verify.ts";
import type { LockEntry, PackageAccounts } from "./state/lock-file.ts";
import { emptyState, readState, requireOwnState, type State, type StoredState, waysOf } from "./state/state.ts";

/** One host's config, and the machine or directory that is to match it. */
export interface Job {
  system: System;
  /** The system for this machine, where that is another. Planning puts it in the place of `system`. */
  systemFor?: (machine: Machine) => System | undefined;
  connection: Connection;
  secrets: Secrets;
  /** Ids to give to new accounts: those of the lock file. */
  ids: Readonly<Record<string, number>>;
  /** The accounts of packages that the lock file holds. */
  accounts?: PackageAccounts;
  scope: Scope;
  returnsTo?: number;
  restoresApps?: readonly string[];
  upgrade?: boolean;
  quick?: boolean;
  shownUpgrades?: Probe["shownUpgrades"];
  allowLockOut?: boolean;
  consent?: readonly string[];
  /** False keeps a change without confirming it over a new connection. */
  wayBack?: boolean;
  watcher?: Watcher;
}

export interface Planned {
  plan: Plan;
  machine: Machine;
  stored: StoredState;
  /** The accounts of packages in the generation that the run has made. */
  drafted?: PackageAccounts;
}

function requireMatchingRoot({ system, connection }: Job, machine: Machine): void {
  const { stem } = system.host;
  const place = connection.session.name;
  if (machine.level !== "running") return;
  const declared = system.zfsRoot ? "zfsRoot" : system.ownRoot ? "boot.enable" : null;
  const found = bootsGenerations(machine) ? "zfsRoot" : isInstalled(machine) ? "boot.enable" : null;
  if (declared === found) return;
  if (declared === null) {
    throw new Failure(`${place} was installed with \`${found}\`, but ${stem} does not declare it`, "declare it again");
  }
  throw new Failure(
    `${stem} declares \`${declared}\`, but ${place} was not installed that way`,
    "`apply` never wipes a disk; `hostc install` does, and puts a new system on it",
  );
}

function probeOf(job: Job, machine: Machine, state: State): Probe {
  const { system, connection, secrets, scope, returnsTo, upgrade = false, consent: consents = [] } = job;
  const lockedIds = new Map(Object.entries(job.ids));
  return {
    system,
    machine,
    state,
    lockedIds,
    scope,
    returnsTo,
    restoresApps: job.restoresApps,
    upgrade,
    quick: job.quick,
    shownUpgrades: job.shownUpgrades,
    consents,
    session: connection.session,
    secrets,
  };
}

function readStateOf({ system, connection, scope }: Job): Promise<StoredState> {
  const lasting = system.zfsRoot !== null && (scope === "install" || (scope === "host" && !connection.offline));
  return readState(connection.session, lasting);
}

/** Looks at the target and changes nothing. */
export async function planJob(job: Job): Promise<Planned> {
  const { connection, scope } = job;
  const { session, target } = connection;
  const [machine, stored] = await Promise.all([probeMachine(connection), readStateOf(job)]);
  if (scope === "host") job.system = job.systemFor?.(machine) ?? job.system;
  if (job.system.archives) job.system = await (await import("./archives.ts")).withArchives(job.system);
  const { system } = job;
  requireOwnState(stored, system.host, session.name);
  requireMatchingRoot(job, machine);
  let plan = await makePlan({ ...probeOf(job, machine, stored.state), storedAs: stored.host }, stored.pending);
  if (scope === "host" && changesRelease({ system, machine }) && hasFreshRoot({ system, machine }))
    plan = forNextBoot(plan, system, await readGenerations(session, machine), stored.state);
  if (target.type === "ssh" && scope === "host" && !job.allowLockOut) {
    await guardAccess(plan, system, session, target.endpoint, machine.login);
  }
  return { plan, machine, stored };
}

/** The tree of a new system is verified once it runs. */
async function lookAgain(job: Job, planned: Planned, done: Plan): Promise<Checked | undefined> {
  if (job.scope === "install") return undefined;
  const isNew = changesOf(planned.plan).some(({ kind }) => kind === "release");
  const machine = isNew ? await probeMachine(job.connection) : planned.machine;
  const again = { ...job, upgrade: false, shownUpgrades: undefined };
  // A unit that starts on a fresh root may have a state directory to keep.
  const mayKeepState = job.system.zfsRoot?.keepsUnitState && changesOf(done).some(({ kind }) => kind === "unit");
  const system = mayKeepState ? undefined : changedPart(job.system, done);
  if (system) {
    const probe = { ...probeOf({ ...again, system }, machine, emptyState()), verifying: true };
    return { plan: await makePlan(probe, new Set(), [accounts, paths, units]), stored: planned.stored };
  }
  const stored = await readStateOf(job);
  return {
    plan: await makePlan({ ...probeOf(again, machine, stored.state), verifying: true }, stored.pending),
    stored,
  };
}

export function refusalOf({ refused }: Plan): Failure {
  const reasons = refused.map(({ kind, name, reason }) => `\n    ${kind} ${name}: ${reason}`);
  return new Failure(`refused, so nothing is changed:${reasons.join("")}`);
}

export type Progress = (message: string) => void;

/** Answers with the changes that were made. `onOutlook` is told what the host would do if hostc ended. */
export async function runJob(
  job: Job,
  planned: Planned,
  onProgress: Progress,
  onOutlook?: Progress,
): Promise<Change[]> {
  const { plan, machine, stored } = planned;
  if (plan.refused.length > 0) throw refusalOf(plan);
  const { system, connection, secrets } = job;
  await secrets.saveInvented(generatedIn(system), job.watcher?.notice ?? onProgress);
  const isFull = plan.steps.length > 0 && plan.notes.some(({ problem }) => problem?.kind === "pool");
  const makeRoom = isFull && roomScript(system, sh`make_room`);
  if (makeRoom) await connection.session.read("take room from the pool's reserve", makeRoom);
  if (plan.draft && system.zfsRoot) {
    await resolveSecrets(plan, secrets);
    const { number, upgrades: shownUpgrades } = plan.draft;
    const ids = Object.fromEntries(plan.state.ids);
    await prepareDraft(connection, { ...plan.draft, system, pool: system.zfsRoot.pool }, async (tree) => {
      const inDraft: Job = {
        ...job,
        system: generationView(system),
        connection: tree,
        scope: "generation",
        ids,
        shownUpgrades,
      };
      await createLockedAccounts(tree.session, inDraft, connection.session);
      await converge(inDraft, (message) => onProgress(`generation ${number}: ${message}`)).catch((error: unknown) => {
        if (!(error instanceof StepFailed)) throw error;
        throw new Failure(error.message, "no generation was made, and the running system is as it was");
      });
      planned.drafted = await readPackageAccounts(tree.session, declaredAccounts(system, Object.keys(ids)));
    });
  }
  const ways = machine.level === "running" ? waysOf(machine) : null;
  const wayBack = job.wayBack !== false && { previous: () => readCurrentSystem(connection.session, machine) };
  return runPlan(plan, {
    ...{ connection, system, stored, secrets, ways, wayBack, onProgress, onOutlook },
    watcher: job.watcher,
    lookAgain: (done) => lookAgain(job, planned, done),
  });
}

/** Plans and runs, for a tree that nobody has to be asked about. */
export async function converge(job: Job, onProgress: Progress): Promise<Planned> {
  const planned = await planJob(job);
  await runJob(job, planned, onProgress);
  return planned;
}

/** What the lock file should hold about a host that has been converged. */
export async function lockNews({ system, connection, scope }: Job, planned: Planned): Promise<Partial<LockEntry>> {
  const { plan, machine, drafted } = planned;
  // A fresh root may have accounts that were made by hand, and that no generation has.
  const lasts = scope === "install" || (isInstalled(machine) && !system.zfsRoot?.impermanent);
  const [keys, made] = await Promise.all([
    readPublicKeys(connection.session, system.keys),
    lasts ? readPackageAccounts(connection.session, declaredAccounts(system, plan.state.ids.keys())) : drafted,
  ]);
  const declared = new Set([
    ...system.users.flatMap(({ name, uid }) => (uid === null ? [] : [`user:${name}`, `group:${name}`])),
    ...system.groups.flatMap(({ name, gid }) => (gid === null ? [] : [`group:${name}`])),
  ]);
  return {
    ids: Object.fromEntries([...plan.state.ids].filter(([key]) => !declared.has(key))),
    keys: Object.fromEntries(keys),
    ...(made && { accounts: made }),
    ...(system.locked && { values: system.locked }),
  };
}
