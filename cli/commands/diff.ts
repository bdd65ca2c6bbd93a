import { type DiffOptions, diff as diffHosts } from "../../operations/diff/diff.ts";
import { count } from "../../operations/plan-report.ts";
import { groupBy } from "../../target/lists.ts";
import { TerminalFrontend } from "../frontend.ts";
import { exitStatus, type Output } from "../output.ts";

export async function diff(
  paths: string[],
  options: DiffOptions & { verbose?: boolean; detailedExitcode?: boolean },
  output: Output,
): Promise<number> {
  const hosts = await diffHosts(paths, options, new TerminalFrontend(output, options));
  output.record({ hosts });
  const byOutcome = groupBy([...hosts.values()], ({ outcome }) => outcome);
  const differs = [...byOutcome.keys()].some((outcome) => outcome !== "unchanged");
  const counts = [...byOutcome].map(([outcome, { length }]) => `${length} ${outcome}`);
  output.print(`${differs ? "\n" : ""}${output.colors.bold(count(hosts.size, "host"))}: ${counts.join(", ")}`);
  return differs && options.detailedExitcode ? exitStatus.changes : exitStatus.success;
}
