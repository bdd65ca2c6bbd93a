import { type RebootOptions, reboot as rebootHosts } from "../../operations/reboot/reboot.ts";
import { TerminalFrontend } from "../frontend.ts";
import { type Output, statusOf } from "../output.ts";

export async function reboot(paths: string[], options: RebootOptions, output: Output): Promise<number> {
  return statusOf(await rebootHosts(paths, options, new TerminalFrontend(output)));
}
