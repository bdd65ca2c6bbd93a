import { type UnlockOptions, unlockHosts } from "../../operations/unlock/unlock-hosts.ts";
import { TerminalFrontend } from "../frontend.ts";
import { type Output, statusOf } from "../output.ts";

export async function unlock(paths: string[], options: UnlockOptions, output: Output): Promise<number> {
  const hosts = await unlockHosts(paths, options, new TerminalFrontend(output));
  output.record({ hosts });
  return statusOf([...hosts.values()].every(({ state }) => state !== "failed"));
}
