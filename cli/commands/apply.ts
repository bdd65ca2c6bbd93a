import { type ApplyOptions, apply as applyHosts } from "../../operations/apply/apply.ts";
import { TerminalFrontend } from "../frontend.ts";
import { type Output, statusOf } from "../output.ts";

export async function apply(
  paths: string[],
  options: Omit<ApplyOptions, "asks"> & { yes?: boolean; verbose?: boolean },
  output: Output,
): Promise<number> {
  const asks = !options.yes && options.root === undefined;
  return statusOf(await applyHosts(paths, { ...options, asks }, new TerminalFrontend(output, options)));
}
