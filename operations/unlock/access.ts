// How an installed host is reached, before it is unlocked and after.
import type { LockEntry } from "../../applier/state/lock-file.ts";
import type { Host } from "../../compiler/index.ts";
import type { System } from "../../generators/system/index.ts";
import { Failure } from "../../target/failure.ts";
import type { Secrets } from "../../target/secrets/secrets.ts";
import type { SshEndpoint } from "../../target/ssh.ts";
import type { Fleet } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import { bootOf } from "../install/boot.ts";
import { secretsFor } from "../secrets.ts";
import { endpointOf } from "../targets.ts";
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

/** With `--target`, dropbear is looked for there, whatever address the config gives it. */
export function accessOf(
  host: Host,
  system: System,
  fleet: Fleet,
  options: Parameters<typeof endpointOf>[1] & { unlockPort?: number },
  frontend: Frontend,
): Access {
  return {
    ...{ system, lock: fleet.lockOf(host), secrets: secretsFor(host, frontend) },
    ...{ sshd: endpointOf(system.host, options), unlockPort: options.unlockPort },
    unlockHost: options.target === undefined ? (system.zfsRoot ?? system.ownRoot)?.dropbear?.address : undefined,
  };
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
