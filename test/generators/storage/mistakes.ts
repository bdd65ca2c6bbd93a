import { expect } from "vitest";
import { compile } from "../harness.ts";

/** A host file, alone or with the files beside it. */
export type Mistake = string | [source: string, neighbours: Record<string, string>];

/** What `check` says about each, for a golden file. Every report must start at a line of the user's own. */
export function reportsOf(mistakes: Mistake[]): string {
  const reports = mistakes.map((mistake) => {
    const [source, neighbours] = typeof mistake === "string" ? [mistake, {}] : mistake;
    const { report } = compile(source, neighbours);
    expect.soft(report, source).toMatch(/^\w+\.hc:\d+:\d+: /);
    return report;
  });
  return `${reports.join("\n\n")}\n`;
}
