import type { SecretText, System } from "../../generators/system/index.ts";
import { type FleetOptions, folderOf, openFleet } from "../../operations/fleet.ts";
import { unlock as unlockHost } from "../../operations/unlock/unlock.ts";
import { unlockingOf } from "../installed.ts";
import { compileFleet } from "../on-hosts.ts";
import { exitStatus, type Output } from "../output.ts";
import { secretOfFlag } from "../secret-flag.ts";
import { endpointOf, requireOneHost } from "../targets.ts";
import { secretsFor } from "../terminal.ts";

interface Options extends FleetOptions {
  target?: string;
  sshConfig?: string;
  unlockPort?: number;
  timeout: number;
  /** A secret's reference. */
  passphrase?: string;
}

const words = {
  unlocked: "unlocked, and up",
  up: "up; it was not locked",
  skipped: "has no dropbear to unlock it through",
};

function withPassphrase(system: System, passphrase: SecretText | undefined): System {
  const { zfsRoot, ownRoot } = system;
  if (!passphrase) return system;
  return { ...system, zfsRoot: zfsRoot && { ...zfsRoot, passphrase }, ownRoot: ownRoot && { ...ownRoot, passphrase } };
}

export async function unlock(paths: string[], options: Options, output: Output): Promise<number> {
  const given = options.passphrase === undefined ? undefined : secretOfFlag("--passphrase", options.passphrase);
  const { fleet, systems } = compileFleet(await openFleet(paths, options, output), output);
  requireOneHost(options, systems.size);
  const outcomes = [...systems].map(async ([host, system]) => {
    const { name } = host;
    try {
      const dropbear = (system.zfsRoot ?? system.ownRoot)?.dropbear;
      const state = dropbear
        ? await unlockHost({
            ...unlockingOf({
              system: withPassphrase(system, given),
              ...{ lock: fleet.lockOf(host), secrets: secretsFor(folderOf(host)) },
              ...{ sshd: endpointOf(system.host, options), unlockPort: options.unlockPort },
              unlockHost: options.target === undefined ? dropbear.address : undefined,
            }),
            ...{ seconds: options.timeout, rebooting: false },
            onProgress: (message) => output.progress(`${name}: ${message}`),
          })
        : "skipped";
      output.print(`${name}: ${words[state]}`);
      return [name, { state }] as const;
    } catch (error) {
      return [name, { state: "failed", error: output.fail(error, name) }] as const;
    }
  });
  const hosts = new Map<string, { state: string }>(await Promise.all(outcomes));
  output.record({ hosts });
  return [...hosts.values()].some(({ state }) => state === "failed") ? exitStatus.failure : exitStatus.success;
}
