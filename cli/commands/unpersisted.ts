import { readSystemOf } from "../../applier/generations/records.ts";
import { findUnpersisted } from "../../applier/generations/unpersisted.ts";
import type { FleetOptions } from "../../operations/fleet.ts";
import { bootsGenerations } from "../../target/machine.ts";
import { onGenerations } from "../on-generations.ts";
import { exitStatus, harmless, type Output } from "../output.ts";
import type { TargetOptions } from "../targets.ts";

export function unpersisted(
  path: string,
  options: FleetOptions & TargetOptions & { all?: boolean },
  output: Output,
): Promise<number> {
  return onGenerations(path, options, output, async ({ host, connection: { session }, machine, generations }) => {
    const fresh =
      bootsGenerations(machine) && (await readSystemOf(session, machine, generations.default)).zfsRoot?.impermanent;
    const paths = fresh
      ? await findUnpersisted(session, machine.rootDataset ?? "", generations.default, options.all ?? false)
      : [];
    output.record({ hosts: { [host.name]: { paths } } });
    for (const { change, path, directory } of paths)
      output.print(`${change.padEnd(8)} ${harmless(path)}${directory ? "/" : ""}`);
    if (paths.length === 0)
      output.tell(
        fresh
          ? `${host.name}: the next boot erases nothing of note`
          : `${host.name}: its root lasts, so a boot erases nothing`,
      );
    return exitStatus.success;
  });
}
