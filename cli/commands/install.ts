import { install as installHost } from "../../operations/install/install.ts";
import type { InstallOptions } from "../../operations/install/job.ts";
import { TerminalFrontend } from "../frontend.ts";
import { type Output, statusOf } from "../output.ts";

export async function install(path: string, options: InstallOptions, output: Output): Promise<number> {
  return statusOf(await installHost(path, options, new TerminalFrontend(output)));
}
