import type { SecretText, System } from "../../generators/system/index.ts";
import type { ErrorReport } from "../error-report.ts";
import { errorReportOf } from "../error-report.ts";
import { compileFleet, type FleetOptions, openFleet } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import { secretOfFlag } from "../secret-flag.ts";
import { requireOneHost } from "../targets.ts";
import { accessOf, unlockingOf } from "./access.ts";
import { unlock } from "./unlock.ts";

export interface UnlockOptions extends FleetOptions {
  target?: string;
  sshConfig?: string;
  user?: string;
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

export interface Unlocked {
  state: keyof typeof words | "failed";
  error?: ErrorReport;
}

function withPassphrase(system: System, passphrase: SecretText | undefined): System {
  const { zfsRoot, ownRoot } = system;
  if (!passphrase) return system;
  return { ...system, zfsRoot: zfsRoot && { ...zfsRoot, passphrase }, ownRoot: ownRoot && { ...ownRoot, passphrase } };
}

/** Works on all hosts at once. One that fails does not stop the others. */
export async function unlockHosts(
  paths: string[],
  options: UnlockOptions,
  frontend: Frontend,
): Promise<Map<string, Unlocked>> {
  const given = options.passphrase === undefined ? undefined : secretOfFlag("--passphrase", options.passphrase);
  const { fleet, systems } = compileFleet(await openFleet(paths, options, frontend), frontend);
  requireOneHost(options, systems.size);
  const outcomes = [...systems].map(async ([host, system]) => {
    const { name } = host;
    try {
      const dropbear = (system.zfsRoot ?? system.ownRoot)?.dropbear;
      const state = dropbear
        ? await unlock({
            ...unlockingOf(accessOf(host, withPassphrase(system, given), fleet, options, frontend)),
            ...{ seconds: options.timeout, rebooting: false },
            onProgress: (text) => frontend.notify({ type: "step", host: name, text }),
          })
        : "skipped";
      frontend.notify({ type: "result", text: `${name}: ${words[state]}` });
      return [name, { state }] as const;
    } catch (error) {
      frontend.notify({ type: "error", error, host: name });
      return [name, { state: "failed", error: errorReportOf(error) }] as const;
    }
  });
  return new Map<string, Unlocked>(await Promise.all(outcomes));
}
