// A program's options as the operations take them, with the defaults and the checks that flags have.
import { UsageError } from "../../target/failure.ts";
import type { ApplyOptions as Applying } from "../apply/apply.ts";
import type { RunOptions } from "../apply/on-hosts.ts";
import { defaultPace } from "../apply/pace.ts";
import type { RollbackOptions as RollingBack } from "../rollback/rollback.ts";
import type { StatusOptions as Asking } from "../status/status.ts";
import type { ApplyOptions, ExecOptions, PlanOptions, RollbackOptions, StatusOptions, TargetOptions } from "./types.ts";

function whole(name: string, value: number | undefined): number | undefined {
  if (value === undefined || (Number.isInteger(value) && value > 0)) return value;
  throw new UsageError(`\`${name}\` takes a whole number above 0`);
}

function targetOptionsOf(options: TargetOptions): TargetOptions {
  const { with: modules, tag, target, root, local, sshConfig, user, sudoPassword } = options;
  return { with: modules, tag, target, root, local, sshConfig, user, sudoPassword };
}

/** Not for `plan`, where `root` wins over `local`, and that over `target`. */
function requireOnePlace({ target, root, local }: TargetOptions): void {
  if ([target !== undefined, root !== undefined, local].filter(Boolean).length > 1)
    throw new UsageError("give only one of `target`, `root` and `local`");
}

export function planOptionsOf(options: PlanOptions, defaultTimeout: number): RunOptions {
  const { upgrade, consent, allowLockOut } = options;
  return {
    ...targetOptionsOf(options),
    ...{ upgrade, consent, allowLockOut },
    parallel: whole("parallel", options.parallel) ?? defaultPace.parallel,
    timeout: whole("timeout", options.timeout) ?? defaultTimeout,
  };
}

export function applyOptionsOf(options: ApplyOptions): Applying {
  const { canary, batch, wayBack, confirm } = options;
  requireOnePlace(options);
  if (batch) whole("batch", ("hosts" in batch ? batch.hosts : batch.percent) ?? 0);
  return {
    ...planOptionsOf(options, defaultPace.timeout),
    ...{ batch, wayBack, asks: confirm !== undefined },
    canary: typeof canary === "number" ? [String(canary)] : canary,
  };
}

export function statusOptionsOf(options: StatusOptions): Asking {
  requireOnePlace(options);
  return {
    ...targetOptionsOf(options),
    unlockPort: whole("unlockPort", options.unlockPort),
    timeout: whole("timeout", options.timeout) ?? defaultPace.timeout,
  };
}

export function execOptionsOf(options: ExecOptions): RunOptions {
  requireOnePlace(options);
  if ("root" in options && options.root !== undefined) throw new UsageError("`root` is no running machine");
  return planOptionsOf(options, defaultPace.timeout);
}

export function rollbackOptionsOf(options: RollbackOptions): RollingBack {
  const { nextBoot, data, consent, wayBack, confirm } = options;
  requireOnePlace(options);
  return {
    ...targetOptionsOf(options),
    ...defaultPace,
    to: whole("to", options.to),
    nextBoot,
    data,
    consent,
    wayBack,
    yes: !confirm,
  };
}
