import type { LockEntry } from "../../applier/state/lock-file.ts";
import type { System } from "../../generators/system/index.ts";
import type { Secrets } from "../../target/secrets/secrets.ts";
import type { SshEndpoint } from "../../target/ssh.ts";
import type { FleetOptions } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import type { Phases } from "../phases.ts";
import type { LoginOptions } from "../targets.ts";
import { bootOf } from "./boot.ts";
import type { WipeOptions } from "./checks/disks.ts";
import type { Survey } from "./survey.ts";

export interface InstallOptions extends FleetOptions, LoginOptions {
  target: string;
  unlockPort?: number;
  yes?: boolean;
  keepData?: boolean;
  restore?: boolean;
  wipe?: string[];
  ignore?: string[];
  base?: string;
  builder?: string;
}

/** What the steps of an install share. */
export interface InstallJob {
  /** The host file, which is read again once the lock file has changed. */
  path: string;
  options: InstallOptions;
  system: System;
  lock: LockEntry | undefined;
  secrets: Secrets;
  wipeOptions: WipeOptions;
  /** The checks that the user has overruled. */
  ignore: readonly string[];
  /** The machine as --target names it. */
  endpoint: SshEndpoint;
  phases: Phases;
  frontend: Frontend;
}

/** The new sshd is reached as the old one was, unless it listens elsewhere. */
export function endpointAfter({ endpoint: before, system }: InstallJob, survey: Survey): SshEndpoint {
  const { sshPort } = bootOf(system);
  const port = survey.connection.port === sshPort ? before.port : sshPort;
  return { ...before, user: system.host.user ?? "root", port };
}
