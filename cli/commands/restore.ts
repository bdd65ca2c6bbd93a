import { type RestoreOptions, restore as restoreHost } from "../../operations/restore/restore.ts";
import { TerminalFrontend } from "../frontend.ts";
import { type Output, statusOf } from "../output.ts";

export async function restore(path: string, options: RestoreOptions, output: Output): Promise<number> {
  return statusOf(await restoreHost(path, options, new TerminalFrontend(output)));
}
