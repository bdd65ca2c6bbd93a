import type { FleetOptions } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import { secretOfFlag } from "../secret-flag.ts";
import type { TargetOptions } from "../targets.ts";
import { restoreDatasets } from "./datasets.ts";
import { listReplicas, verifyReplicas } from "./inspect.ts";
import { type Choices, withRestoreJob } from "./job.ts";
import { reconnect } from "./reconnect.ts";

export interface RestoreOptions extends FleetOptions, TargetOptions, Choices {
  list?: boolean;
  verify?: boolean;
  reconnect?: boolean;
}

const modes = { list: listReplicas, verify: verifyReplicas, reconnect, restore: restoreDatasets };

/** Answers whether all went well. */
export async function restore(path: string, options: RestoreOptions, frontend: Frontend): Promise<boolean> {
  if (options.passphrase !== undefined) secretOfFlag("--passphrase", options.passphrase);
  const mode = (["list", "verify", "reconnect"] as const).find((flag) => options[flag]) ?? "restore";
  if (!options.yes && (mode === "restore" || mode === "reconnect")) frontend.requireUser(mode);
  return withRestoreJob(path, options, { choices: options, frontend }, modes[mode]);
}
