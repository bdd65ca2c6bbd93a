import { readSystemOf } from "../../applier/generations/records.ts";
import { findUnpersisted, type Unpersisted } from "../../applier/generations/unpersisted.ts";
import { bootsGenerations } from "../../target/machine.ts";
import type { FleetOptions, Reporter } from "../fleet.ts";
import type { Asker } from "../sudo-password.ts";
import type { TargetOptions } from "../targets.ts";
import { onGenerations } from "./on-generations.ts";

export type UnpersistedOptions = FleetOptions & TargetOptions & { all?: boolean };

/** What the next boot erases. */
export function listUnpersisted(
  path: string,
  options: UnpersistedOptions,
  reporter: Reporter & Asker,
): Promise<{ host: string; hasFreshRoot: boolean; paths: Unpersisted[] }> {
  return onGenerations(path, options, reporter, async ({ host, connection: { session }, machine, generations }) => {
    const next = bootsGenerations(machine) ? await readSystemOf(session, machine, generations.default) : undefined;
    const hasFreshRoot = next?.zfsRoot?.impermanent ?? false;
    const paths = hasFreshRoot
      ? await findUnpersisted(session, machine.rootDataset ?? "", generations.default, options.all ?? false)
      : [];
    return { host: host.name, hasFreshRoot, paths };
  });
}
