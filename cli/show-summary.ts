import { type Outcome, outcomes } from "../operations/apply/reports.ts";
import type { Timing } from "../operations/frontend.ts";
import { count } from "../operations/plan-report.ts";
import type { Colors } from "./output.ts";

export type Summary = Record<Outcome, string[]>;

export function summaryOf(hosts: ReadonlyMap<string, { outcome: Outcome }>): Summary {
  const having = (wanted: Outcome): string[] =>
    [...hosts].flatMap(([name, { outcome }]) => (outcome === wanted ? [name] : []));
  return Object.fromEntries(outcomes.map((outcome) => [outcome, having(outcome)])) as Summary;
}

const namesOfSoundHosts = 12;

/** Every host that needs attention is named. */
export function showSummary(summary: Summary, colors: Colors): string {
  const { green, cyan, dim, yellow, red } = colors;
  const paint = {
    changed: green,
    pending: cyan,
    unchanged: dim,
    skipped: yellow,
    unreachable: red,
    refused: red,
    failed: red,
  };
  const present = outcomes.filter((outcome) => summary[outcome].length > 0);
  const rows = present.map((outcome) => {
    const names = summary[outcome];
    const shown = outcome === "changed" || outcome === "unchanged" ? names.slice(0, namesOfSoundHosts) : names;
    const more = names.length > shown.length ? ` and ${names.length - shown.length} more` : "";
    return `  ${paint[outcome](outcome.padEnd(11))}  ${shown.join(", ")}${more}`;
  });
  const total = count(Object.values(summary).flat().length, "host");
  const counts = present.map((outcome) => `${summary[outcome].length} ${outcome}`);
  return ["", `${colors.bold(total)}: ${counts.join(", ")}`, ...rows].join("\n");
}

export function showTimings(phases: readonly Timing[]): string {
  const rows = [...phases, { name: "in all", seconds: phases.reduce((sum, { seconds }) => sum + seconds, 0) }];
  return rows.map(({ name, seconds }) => `  ${name.padEnd(26)}${String(seconds).padStart(5)} s`).join("\n");
}
