import { type Command, outputOf, type Result, type RunOptions } from "./process.ts";
import type { SshAccess } from "./ssh-access.ts";

export interface Shell {
  /** Runs a bash script as root. */
  run(script: string, options?: RunOptions): Promise<Result>;
  /** Runs a bash script as root under `set -e`. Gives its output, or throws with what it printed. */
  must(script: string, options?: RunOptions): Promise<string>;
}

/** What containers and virtual machines have in common. */
export interface Guest extends Shell, SshAccess {
  /** Ends the guest and deletes everything that belongs to it. May be called more than once. */
  stop(): Promise<void>;
}

/** A shell on top of some way to run a command in a guest. */
export function shellOver(enter: (command: Command, options?: RunOptions) => Promise<Result>): Shell {
  return {
    run: (script, options) => enter(["bash", "-c", script], options),
    must: async (script, options) => outputOf(await enter(["bash", "-ec", script], options), script),
  };
}
