import type { FleetOptions } from "../fleet.ts";
import { onInstalled } from "../on-installed.ts";
import { exitStatus, type Output } from "../output.ts";
import type { TargetOptions } from "../targets.ts";

function table(rows: string[][]): string {
  const width = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  return rows
    .map((row) =>
      row
        .map((cell, i) => cell.padEnd(width(i)))
        .join("  ")
        .trimEnd(),
    )
    .join("\n");
}

export function generations(path: string, options: FleetOptions & TargetOptions, output: Output): Promise<number> {
  return onInstalled(path, options, output, async ({ host, generations: found }) => {
    const all = found.all.map(({ fingerprint: _, ...generation }) => {
      const { number } = generation;
      return {
        ...generation,
        current: number === found.current,
        booted: number === found.booted,
        default: number === found.default,
      };
    });
    output.record({ hosts: { [host.name]: { generations: all } } });
    const rows = all.map((each) => [
      String(each.number),
      `${each.created.slice(0, 16).replace("T", " ")} UTC`,
      each.reason,
      each.kernel,
      each.status,
      [each.current && "current", each.booted && "booted", each.default && "next boot"].filter(Boolean).join(", "),
    ]);
    output.print(table([["Generation", "Made", "By", "Kernel", "Status", ""], ...rows]));
    return exitStatus.success;
  });
}
