import type { System } from "../../generators/system/index.ts";
import { requireConfirmation } from "../confirm.ts";
import { compile, type FleetOptions } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import type { TargetOptions } from "../targets.ts";
import { Peers } from "./peers.ts";

export interface Choices {
  dataset?: string[];
  /** SERVER, or SERVER:DATASET. */
  from?: string;
  snapshot?: string;
  /** A secret's reference. */
  passphrase?: string;
  beside?: boolean;
  yes?: boolean;
  /** Only the datasets that no longer descend from their replicas. */
  lost?: boolean;
  /** The restore was asked for with an install, so only the peers' plans are asked about. */
  agreed?: boolean;
}

/** What the steps of a restore share. */
export interface RestoreJob {
  name: string;
  system: System;
  peers: Peers;
  choices: Choices;
  frontend: Frontend;
  /** The time, for the names of what is set aside. */
  stamp: string;
  /** The diverged replicas that have been set aside so far. */
  movedAside: { server: string; replica: string; aside: string; base: string | null }[];
}

/** Reads the fleet and its lock file, and closes every connection when `work` ends. */
export async function withRestoreJob<T>(
  path: string,
  options: FleetOptions & TargetOptions,
  { choices, frontend }: Pick<RestoreJob, "choices" | "frontend">,
  work: (job: RestoreJob) => Promise<T>,
): Promise<T> {
  const peers = await Peers.open(path, options, frontend);
  try {
    const stamp = new Date()
      .toISOString()
      .replace(/[-:]|\.\d+Z$/g, "")
      .replace("T", "-");
    const system = compile(peers.host, frontend);
    return await work({ name: peers.host.name, system, peers, choices, frontend, stamp, movedAside: [] });
  } finally {
    peers.close();
  }
}

/** `lines` say what is about to happen. */
export async function consent({ choices, frontend }: RestoreJob, lines: readonly string[]): Promise<void> {
  if (lines.length === 0) return;
  frontend.notify({ type: "notice", text: lines.join("\n") });
  if (!choices.yes && !choices.agreed) await requireConfirmation("Go on?", frontend);
}
