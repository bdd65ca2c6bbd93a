import type { FleetOptions } from "../../operations/fleet.ts";
import { listGenerations } from "../../operations/generations/list.ts";
import type { TargetOptions } from "../../operations/targets.ts";
import { TerminalFrontend } from "../frontend.ts";
import { exitStatus, type Output } from "../output.ts";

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

export async function generations(
  path: string,
  options: FleetOptions & TargetOptions,
  output: Output,
): Promise<number> {
  const { host, boots, all } = await listGenerations(path, options, new TerminalFrontend(output));
  output.record({ hosts: { [host]: { generations: all } } });
  const rows = all.map((each) => [
    String(each.number),
    `${each.created.slice(0, 16).replace("T", " ")} UTC`,
    each.reason,
    each.kernel,
    each.status + (each.bootFiles === "failed" && each.status !== "failed" ? ", but not its kernel" : ""),
    [each.current && "current", each.booted && "booted", each.default && "next boot"].filter(Boolean).join(", "),
  ]);
  const whole = [["Generation", "Made", "By", "Kernel", "Status", ""], ...rows];
  const shown = boots ? whole : whole.map((row) => row.toSpliced(3, 2));
  output.print(rows.length > 0 ? table(shown) : `${host} has no generations yet`);
  return exitStatus.success;
}
