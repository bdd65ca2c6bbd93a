import type { FleetOptions } from "../../operations/fleet.ts";
import { bootsGenerations } from "../../target/machine.ts";
import { onGenerations } from "../on-generations.ts";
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
  return onGenerations(path, options, output, async ({ host, machine, generations: found }) => {
    const all = found.all.map(({ fingerprint: _, bootFiles, ...generation }) => {
      const { number } = generation;
      return {
        ...generation,
        ...(bootsGenerations(machine) && { bootFiles }),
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
      each.status + (each.bootFiles === "failed" && each.status !== "failed" ? ", but not its kernel" : ""),
      [each.current && "current", each.booted && "booted", each.default && "next boot"].filter(Boolean).join(", "),
    ]);
    const whole = [["Generation", "Made", "By", "Kernel", "Status", ""], ...rows];
    // Only an installed host boots its generations.
    const shown = bootsGenerations(machine) ? whole : whole.map((row) => row.toSpliced(3, 2));
    output.print(rows.length > 0 ? table(shown) : `${host.name} has no generations yet`);
    return exitStatus.success;
  });
}
