import { converge, type Job, planJob } from "../applier/converge.ts";
import { generationsProgram } from "../applier/generations/records.ts";
import { changesOf, type Plan } from "../applier/plan/plan.ts";
import type { LockEntry } from "../applier/state/lock-file.ts";
import type { System } from "../generators/system/index.ts";
import { bootOf } from "../operations/install/boot.ts";
import type { Unlocking } from "../operations/unlock/unlock.ts";
import { connect } from "../target/connect.ts";
import { Failure } from "../target/failure.ts";
import type { Secrets } from "../target/secrets/secrets.ts";
import { sh } from "../target/shell/script.ts";
import { pinned, type SshEndpoint } from "../target/ssh.ts";
import type { Output } from "./output.ts";
import type { Phases } from "./phases.ts";
import { showPlan } from "./show-plan.ts";

export interface Access {
  system: System;
  lock: LockEntry | undefined;
  secrets: Secrets;
  sshd: SshEndpoint;
  /** Where dropbear is reached, if not on its own port. */
  unlockPort: number | undefined;
  /** Where it is reached, if not at the address of sshd. */
  unlockHost?: string;
}

function pinnedKey({ system, lock }: Access, name: string): string {
  const key = lock?.keys[name];
  if (key) return key;
  throw new Failure(
    `hostc.lock has no ${name} key of ${system.host.stem}, so there is no telling it from a stranger`,
    "`hostc install` writes it; fetch the lock file from whoever installed the host",
  );
}

export function unlockingOf(access: Access): Pick<Unlocking, "sshd" | "hostKey" | "dropbear"> {
  const { system, secrets, sshd, unlockPort, unlockHost = sshd.host } = access;
  const { dropbear, passphrase } = bootOf(system);
  return {
    sshd,
    hostKey: pinnedKey(access, "host"),
    dropbear: dropbear &&
      passphrase && {
        endpoint: { ...sshd, host: unlockHost, user: "root", port: unlockPort ?? dropbear.port },
        hostKey: pinnedKey(access, "initramfs"),
        passphrase: () => secrets.resolveLine(passphrase, "the passphrase of the root"),
      },
  };
}

/** The end of an install: does what needs a running system, and makes sure that nothing is left. */
export async function finishInstall(access: Access, phases: Phases, output: Output): Promise<void> {
  const { system, lock, secrets, sshd } = access;
  const ending = new AbortController();
  const plan = await phases
    .run("apply", async (): Promise<Plan> => {
      const connection = await connect(
        { type: "ssh", endpoint: pinned(sshd, pinnedKey(access, "host")) },
        ending.signal,
      );
      const script = sh`timeout 180 systemctl is-system-running --wait >/dev/null || :\n${generationsProgram} booted`;
      await connection.session.read("finish the first boot", script);
      const job: Job = { system, connection, secrets, ids: lock?.ids ?? {}, scope: "host", wayBack: false };
      await converge(job, phases.detail);
      return (await planJob(job)).plan;
    })
    .catch((error: unknown) => {
      throw error instanceof Failure
        ? new Failure(error.message, "the system is installed and runs; fix the cause and run `hostc apply`")
        : error;
    })
    .finally(() => ending.abort());
  const { stem } = system.host;
  const { deferred, refused, notes } = plan;
  output.record({ hosts: { [stem]: { changes: changesOf(plan), deferred, refused, notes } } });
  output.print(showPlan(stem, "installed", plan, output.colors));
  output.print(phases.summary());
  if (changesOf(plan).length > 0)
    throw new Failure(`${stem} is installed, but its plan is not empty`, "run `hostc apply`");
}
