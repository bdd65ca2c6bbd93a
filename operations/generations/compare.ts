import { comparePackages, type PackageDifference } from "../../applier/generations/packages.ts";
import { readSystemOf } from "../../applier/generations/records.ts";
import { chooseGeneration } from "../../applier/generations/rollback.ts";
import type { Change } from "../../applier/plan/plan.ts";
import { compareSystems } from "../diff/compare.ts";
import type { FleetOptions, Reporter } from "../fleet.ts";
import type { Asker } from "../sudo-password.ts";
import type { TargetOptions } from "../targets.ts";
import { onGenerations } from "./on-generations.ts";

export interface GenerationRange {
  from: number;
  /** By default the current one. */
  to?: number;
}

export interface GenerationDifference {
  host: string;
  from: number;
  to: number;
  /** Of the config. */
  changes: Change[];
  packages: PackageDifference[];
}

export function compareGenerations(
  path: string,
  range: GenerationRange,
  options: FleetOptions & TargetOptions,
  reporter: Reporter & Asker,
): Promise<GenerationDifference> {
  return onGenerations(path, options, reporter, async ({ host, connection: { session }, machine, generations }) => {
    const from = chooseGeneration(generations, range.from);
    const to = chooseGeneration(generations, range.to ?? generations.current);
    const [before, after, packages] = await Promise.all([
      readSystemOf(session, machine, from),
      readSystemOf(session, machine, to),
      comparePackages(session, machine, from, to),
    ]);
    return { host: host.name, from, to, changes: compareSystems(before, after), packages };
  });
}
