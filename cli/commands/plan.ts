import type { RunOptions } from "../../operations/apply/on-hosts.ts";
import { plan as planHosts } from "../../operations/apply/plan.ts";
import { TerminalFrontend } from "../frontend.ts";
import { exitStatus, type Output, statusOf } from "../output.ts";

export async function plan(
  paths: string[],
  options: RunOptions & { detailedExitcode?: boolean; verbose?: boolean },
  output: Output,
): Promise<number> {
  const { ok, hasWork } = await planHosts(paths, options, new TerminalFrontend(output, options));
  return ok && hasWork && options.detailedExitcode ? exitStatus.changes : statusOf(ok);
}
