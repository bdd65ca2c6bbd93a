import type { FleetOptions } from "../../operations/fleet.ts";
import { compareGenerations, type GenerationRange } from "../../operations/generations/compare.ts";
import { listGenerations } from "../../operations/generations/list.ts";
import { count } from "../../operations/plan-report.ts";
import type { TargetOptions } from "../../operations/targets.ts";
import { TerminalFrontend } from "../frontend.ts";
import { exitStatus, harmless, type Output } from "../output.ts";
import { showPlans } from "../show-plan.ts";
import { table } from "../table.ts";

type Options = FleetOptions & TargetOptions & { diff?: GenerationRange };

async function showDifference(path: string, range: GenerationRange, options: Options, output: Output): Promise<void> {
  const { host, ...difference } = await compareGenerations(path, range, options, new TerminalFrontend(output));
  output.record({ hosts: { [host]: difference } });
  const { from, to, changes, packages } = difference;
  const summary = `${count(changes.length, "change")} of the config, ${count(packages.length, "package")}`;
  const plan = { host, place: `generation ${from} to ${to}`, summary, changes };
  const nothing = { deferred: [], refused: [], notes: [], storageChanges: [] };
  output.print(showPlans([{ ...plan, ...nothing }], { colors: output.colors, verbose: true }));
  const rows = packages.map((each) => ["", each.name, each.from ?? "(none)", "→", each.to ?? "(none)"]);
  if (rows.length > 0) output.print(harmless(table(rows)));
}

async function showList(path: string, options: Options, output: Output): Promise<void> {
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
}

export async function generations(path: string, options: Options, output: Output): Promise<number> {
  await (options.diff ? showDifference(path, options.diff, options, output) : showList(path, options, output));
  return exitStatus.success;
}
