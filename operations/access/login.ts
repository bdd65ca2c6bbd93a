import { UsageError } from "../../target/failure.ts";
import { sh } from "../../target/shell/script.ts";
import { loginCommand } from "../../target/ssh.ts";
import { needsAsking, withUserSettings } from "../../target/ssh-config.ts";
import { Connections } from "../connections.ts";
import { type FleetOptions, openFleet, theOnly } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import type { TargetOptions } from "../targets.ts";

export type LoginOptions = FleetOptions & Pick<TargetOptions, "target" | "sshConfig" | "user">;

/** The command that logs in to a host, for the caller to give the terminal to. `words` run in place of the shell. */
export async function loginTo(
  path: string,
  words: readonly string[],
  options: LoginOptions & { terminal: boolean },
  frontend: Frontend,
): Promise<[string, ...string[]]> {
  const fleet = await openFleet([path], options, frontend);
  const target = new Connections(options, frontend).targetOf(theOnly(fleet), fleet);
  if (target.type !== "ssh") throw new UsageError("only a host that is reached over SSH can be logged in to");
  const endpoint = needsAsking(target.endpoint) ? await withUserSettings(target.endpoint) : target.endpoint;
  return loginCommand(endpoint, words.length > 0 ? sh`${words}`.source : null, options.terminal);
}
