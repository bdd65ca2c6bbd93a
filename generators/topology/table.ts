import { visible } from "../../compiler/escape/visible.ts";
import type { Edge, Setup, Topology } from "./model.ts";

function columns(rows: string[][]): string[] {
  const cells = rows.map((row) => row.map(visible));
  const widths = (cells[0] ?? []).map((_, i) => cells.reduce((most, row) => Math.max(most, row[i]?.length ?? 0), 0));
  return cells.map((row) =>
    row
      .map((cell, i) => cell.padEnd(widths[i] ?? 0))
      .join("  ")
      .trimEnd(),
  );
}

function remark({ origin, job, recursive, engine }: Edge): string {
  if (engine) return origin === undefined ? engine : `${engine}, replica of ${origin}`;
  if (origin !== undefined) return `replica of ${origin}`;
  return job === undefined ? "" : `job ${job}${recursive ? ", with descendants" : ""}`;
}

const indented = (lines: string[]) => lines.map((line) => `  ${line}`);

function instructions({ machine, address, server, commands, pending }: Setup): string[] {
  return [
    `For ${server} to pull from ${machine}, run as root on ${address}:`,
    ...indented(commands),
    ...pending.map((step) => `Still to do: ${step}.`),
  ].map(visible);
}

/** The end that connects to zrepl prunes the other, and nothing there checks which snapshots it names. */
function powers(edges: readonly Edge[]): string[] {
  const lines = edges.flatMap(({ engine, mode, from, to, dataset, target }) => {
    if (!engine || mode === "local") return [];
    return [mode === "pull" ? [to, `${from}:${dataset}`] : [from, `${to}:${target}`]];
  });
  if (lines.length === 0) return [];
  return ["zrepl runs as root, and lets these hosts destroy snapshots on another:", ...indented(columns(lines))];
}

export function renderTable({ edges, unprotected, setup }: Topology): string {
  const rows = edges.map((edge) => [edge.from, edge.dataset, edge.to, edge.target, edge.mode, remark(edge)]);
  const exposed = indented(columns(unprotected.map(({ host, dataset }) => [host, dataset])));
  return [
    rows.length > 0 ? columns([["FROM", "DATASET", "TO", "TARGET", "MODE", ""], ...rows]) : ["Nothing is replicated."],
    exposed.length > 0 ? ["Unprotected, with no copy on another host:", ...exposed] : ["No dataset is unprotected."],
    powers(edges),
    ...setup.map(instructions),
  ]
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join("\n"))
    .join("\n\n");
}
