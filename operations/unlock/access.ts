// How an installed host is reached, before it is unlocked and after.
import type { LockEntry } from "../../applier/state/lock-file.ts";
import type { System } from "../../generators/system/index.ts";
import { Failure } from "../../target/failure.ts";
import type { Secrets } from "../../target/secrets/secrets.ts";
import type { SshEndpoint } from "../../target/ssh.ts";
import { bootOf } from "../install/boot.ts";
import type { Unlocking } from "./unlock.ts";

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

export function pinnedKey({ system, lock }: Access, name: string): string {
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
