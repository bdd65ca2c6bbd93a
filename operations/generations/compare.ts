import { comparePackages, type PackageDifference } from "../../applier/generations/packages.ts";
import { chooseGeneration } from "../../applier/generations/rollback.ts";
import type { FleetOptions, Reporter } from "../fleet.ts";
import type { Asker } from "../sudo-password.ts";
import type { TargetOptions } from "../targets.ts";
import { onGenerations } from "./on-generations.ts";

export interface GenerationRange {
  from: number;
  /** By default the current one. */
  to?: number;
}

export function compareGenerations(
  path: string,
  range: GenerationRange,
  options: FleetOptions & TargetOptions,
  reporter: Reporter & Asker,
): Promise<{ host: string; from: number; to: number; packages: PackageDifference[] }> {
  return onGenerations(path, options, reporter, async ({ host, connection: { session }, machine, generations }) => {
    const from = chooseGeneration(generations, range.from);
    const to = chooseGeneration(generations, range.to ?? generations.current);
    return { host: host.name, from, to, packages: await comparePackages(session, machine, from, to) };
  });
}
