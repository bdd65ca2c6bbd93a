import type { HashedContent, SecretText } from "../../generators/system/index.ts";
import type { Script } from "../../target/shell/script.ts";
import type { State } from "../state/state.ts";

/**
 * The order of a run. Accounts come before packages, which would otherwise take their ids; storage
 * comes before the packages that may fill it; and nothing is taken away before its successor is in place.
 */
export const stages = [
  "stop",
  "accounts",
  "prepare-release",
  "apt-files",
  "apt-tasks",
  "new-release",
  "download",
  "upgrade",
  "kept-packages",
  "storage-tasks",
  "volumes",
  "pools",
  "datasets",
  "zvols",
  "mount-files",
  "mounts",
  "homes",
  "persist",
  "packages",
  "package-tasks",
  "other-mounts",
  "memberships",
  "clear",
  "directories",
  "keys",
  "write",
  "place",
  "release",
  "delegations",
  "file-tasks",
  "daemon-reload",
  "reload",
  "units",
  "unit-tasks",
  "remove-accounts",
  "remove-packages",
  "seal",
  "tidy",
] as const;
export type Stage = (typeof stages)[number];

/** What cannot be undone waits until the run has been verified and confirmed. */
export function isLate({ stage }: Pick<Step, "stage">): boolean {
  return stages.indexOf(stage) >= stages.indexOf("remove-packages");
}

export interface Change {
  action: "create" | "update" | "remove" | "restore" | "start" | "stop" | "restart" | "reload" | "run";
  kind: string;
  name: string;
  details?: string[];
  /** A unified diff. */
  diff?: string;
}

/** How the way back undoes a step. Without this, its changes stay, except to accounts that were there before. */
export interface Back {
  /** They are copied beforehand, and put back. */
  paths?: string[];
  /** Run before the paths are put back, and after. */
  before?: Script;
  after?: Script;
  task?: { name: string; triggered: boolean };
  /** Units that must stay up for the change to be confirmed. */
  watched?: string[];
  /** The step itself names more of those, in the file `watched` of the run. */
  watchesMore?: boolean;
}

export interface Step {
  stage: Stage;
  /** Completes "cannot …". */
  label: string;
  script: Script;
  /** What the user is shown. A step with none only prepares or keeps records. */
  changes: Change[];
  back?: Back;
  /**
   * For a removal that waits for the confirmation: the state's entries that go with it. One without `undo` also waits
   * until the host has proved well without the others.
   */
  removal?: { table: "packages" | "users" | "groups"; entries: string[]; undo?: Script };
}

export interface Remark {
  kind: string;
  name: string;
  reason: string;
  /** The value of --consent that lets it go ahead. */
  consent?: string;
  /** Set for a note that `status` reports as a problem. */
  problem?: {
    severity: "error" | "warning";
    kind: "boot" | "pool" | "unpersisted" | "passphrase" | "packages" | "update";
  };
}

export interface SecretUse {
  text: SecretText;
  /** Set for a value that must be one line: what to call it in an error. */
  line: string | undefined;
  /** Why a value will not do. */
  fault?: ((value: string) => string | undefined) | undefined;
}

/** A package's newer version. */
export interface Upgrade {
  name: string;
  /** Null for a package that the newer version of another needs. */
  from: string | null;
  to: string;
  /** That version, or one between the two, is from a security suite. */
  security: boolean;
}

export interface Plan {
  steps: Step[];
  deferred: Remark[];
  /** Any of these stops the whole plan from running. */
  refused: Remark[];
  notes: Remark[];
  /** The nth is the shell variable `secret_n` in the steps. */
  secrets: SecretUse[];
  /** Large contents, which are sent before the first step. */
  uploads: { store: string; contents: HashedContent[] } | null;
  /** Tidies up after a failed step. */
  cleanup: Script[];
  /** The generation whose tree has to be converged before the steps run. */
  draft: { from: number; number: number; upgrades: readonly Upgrade[] } | null;
  /** Earlier runs that wait to be confirmed, which this one takes over; or "". */
  unconfirmed: string;
  /** The state once every step is done, but for the removal of packages. */
  state: State;
}

export function changesOf(plan: Pick<Plan, "steps">): Change[] {
  return plan.steps.flatMap((step) => step.changes);
}
