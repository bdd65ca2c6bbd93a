// The library's types. The build makes a declaration file from this one alone, so it imports nothing.

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

export interface Diagnostic {
  severity: "error" | "warning";
  code: string;
  message: string;
  help?: string;
  /** Lines and columns count from 1. */
  spans: { file: string; line: number; column: number; endLine: number; endColumn: number; label?: string }[];
}

export interface CompileOptions {
  /** Modules to add to every host. */
  with?: string[];
  /** Only the hosts with one of these tags. */
  tag?: string[];
}

export interface TargetOptions extends CompileOptions {
  /** `USER@ADDRESS[:PORT]`, in place of `host.address`. */
  target?: string;
  /** A directory, in place of a machine. */
  root?: string;
  local?: boolean;
  sshConfig?: string;
  /** Log in to every host as this user. */
  user?: string;
  /** A secret's reference, such as `env:NAME`, for a sudo that asks for a password. */
  sudoPassword?: string;
}

export interface PlanOptions extends TargetOptions {
  /** Upgrade the packages too. */
  upgrade?: boolean;
  /** The `consent` of each remark that is to go ahead. */
  consent?: string[];
  /** Accept a plan that ends your own access. */
  allowLockOut?: boolean;
  /** How many hosts to work on at once. */
  parallel?: number;
  /** For how many seconds a host may be silent while it is planned: for `apply` 120, and for `plan` without limit. */
  timeout?: number;
  /** Answers a `prompt:` secret, a key's passphrase, or sudo's password. Without it, a plan that needs one fails. */
  ask?(question: string): Promise<string>;
}

export interface ApplyOptions extends PlanOptions {
  /** The hosts to change before any other, or how many. */
  canary?: string[] | number;
  /** How many hosts to change before the next ones start. */
  batch?: { hosts: number } | { percent: number };
  /** False keeps a change without confirming it over a new connection. */
  wayBack?: boolean;
  /** Comes before any host changes, and again for each new plan. Without it, nothing is asked. */
  confirm?(plans: Record<string, HostPlan>): boolean | Promise<boolean>;
  /** A host has started a step that may take a while. */
  onStep?(host: string, step: string): void;
}

export interface StatusOptions extends TargetOptions {
  /** Where dropbear is reached, if not on its own port. */
  unlockPort?: number;
  /** For how many seconds to wait for each answer of a host. */
  timeout?: number;
}

export interface RollbackOptions
  extends Omit<TargetOptions, "root">,
    Pick<ApplyOptions, "consent" | "wayBack" | "ask" | "confirm" | "onStep"> {
  /** This generation, instead of the previous. */
  to?: number;
  /** Only choose it for the next boot. */
  nextBoot?: boolean;
  /** The apps whose data goes back too. */
  data?: string[];
}

export interface DiffOptions extends CompileOptions {
  /** A git revision. */
  from: string;
  /** By default the working tree. */
  to?: string;
}

export interface HostDiff extends Pick<HostPlan, "changes"> {
  /** A host that had errors at `from` is `unknown`, and `error` has them. */
  outcome: "added" | "removed" | "changed" | "unchanged" | "unknown";
  renamedFrom?: string;
  error?: AppliedHost["error"];
}

export type ExecOptions = Omit<TargetOptions, "root"> & Pick<PlanOptions, "parallel" | "timeout" | "ask">;

export interface ExecResult
  extends Result<{ status: number | null; stdout: string; stderr: string; error?: AppliedHost["error"] }> {
  /** Every status is 0. */
  ok: boolean;
}

/** With an error among the diagnostics, `hosts` is empty. */
export interface Result<Host> {
  hosts: Record<string, Host>;
  diagnostics: Diagnostic[];
}

export interface CompiledHost {
  /** As `hostc eval` prints it. */
  config: { [option: string]: Json };
  /** As `hostc build` writes it to system.json. */
  system: { [resource: string]: Json };
}

export interface Remark {
  kind: string;
  name: string;
  reason: string;
  consent?: string;
}

export interface HostPlan {
  changes: { action: string; kind: string; name: string; details?: string[]; diff?: string }[];
  deferred: Remark[];
  refused: Remark[];
  notes: Remark[];
}

export interface AppliedHost extends HostPlan {
  /** `changes` is what was done, or for a host that is `refused`, what would have been. */
  outcome: "changed" | "pending" | "unchanged" | "skipped" | "unreachable" | "refused" | "failed";
  error?: { message: string; help?: string };
  /** Of a rollback: the one to return to. */
  generation?: number;
}

export interface ApplyResult {
  /** The files have no error, and no host has one. */
  ok: boolean;
  hosts: Record<string, AppliedHost>;
  diagnostics: Diagnostic[];
}

/** Null stands for what could not be found out. Times are seconds since the epoch, and ages are seconds. */
export interface HostStatus {
  state: "up" | "locked" | "down" | "offline";
  time: number | null;
  drift: { changes: number; refused: Remark[]; unchecked: Remark[]; findings?: Remark[] } | null;
  pools: PoolStatus[] | null;
  snapshots: SnapshotStatus[] | null;
  failedUnits: string[] | null;
}

export interface PoolStatus {
  name: string;
  health: string;
  size: number | null;
  allocated: number | null;
  usedPercent: number | null;
  scrub: { state: string; age: number | null; due: number | null; overdue: boolean } | null;
}

export interface SnapshotStatus {
  dataset: string;
  status: "ok" | "pending" | "overdue" | "missing";
  snapshot: string | null;
  age: number | null;
}

export interface BackupStatus {
  /** Whose data it is, and the dataset's name there. */
  host: string;
  offered: string;
  from: string;
  dataset: string;
  to: string;
  target: string;
  mode: "pull" | "push" | "local";
  status: "ok" | "pending" | "overdue" | "failed" | "deferred" | "unknown";
  unit: string | null;
  snapshot: string | null;
  age: number | null;
  due: number | null;
}

/** As `hostc status --json` prints it. */
export interface StatusResult extends Result<HostStatus> {
  ok: boolean;
  backups: BackupStatus[];
  problems: { host: string; severity: "error" | "warning"; kind: string; message: string }[];
}
