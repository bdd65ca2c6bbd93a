import type { Generation } from "../../applier/generations/records.ts";
import { bootsGenerations } from "../../target/machine.ts";
import type { FleetOptions, Reporter } from "../fleet.ts";
import type { Asker } from "../sudo-password.ts";
import type { TargetOptions } from "../targets.ts";
import { onGenerations } from "./on-generations.ts";

export interface ListedGeneration extends Omit<Generation, "fingerprint" | "bootFiles"> {
  bootFiles?: string;
  current: boolean;
  booted: boolean;
  default: boolean;
}

/** Only an installed host `boots` its generations. */
export function listGenerations(
  path: string,
  options: FleetOptions & TargetOptions,
  reporter: Reporter & Asker,
): Promise<{ host: string; boots: boolean; all: ListedGeneration[] }> {
  return onGenerations(path, options, reporter, async ({ host, machine, generations: found }) => {
    const boots = bootsGenerations(machine);
    const all = found.all.map(({ fingerprint: _, bootFiles, ...generation }) => {
      const { number } = generation;
      return {
        ...generation,
        ...(boots && { bootFiles }),
        current: number === found.current,
        booted: number === found.booted,
        default: number === found.default,
      };
    });
    return { host: host.name, boots, all };
  });
}
