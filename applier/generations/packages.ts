// The package versions of a generation. One of `zfsRoot` has dpkg's own list in its snapshot, and any other a copy.
import { asset } from "../../target/assets.ts";
import { Failure } from "../../target/failure.ts";
import { bootsGenerations, type Machine } from "../../target/machine.ts";
import type { Session } from "../../target/session.ts";
import { Script, sh } from "../../target/shell/script.ts";
import { rowsOf } from "../plan/output.ts";
import { stateDirectory } from "../state/state.ts";

export interface PackageDifference {
  name: string;
  /** Null where the generation lacks the package. */
  from: string | null;
  to: string | null;
}

/** It has `package_versions`, and every run starts with it. */
export const upgradesLibrary = "modules/updates/upgrades.sh";

async function readPackagesOf(session: Session, machine: Machine, number: number): Promise<Map<string, string>> {
  const record = `${stateDirectory}/generations/${number}.packages`;
  const script = bootsGenerations(machine)
    ? sh`${new Script(asset(upgradesLibrary))}
copy=$(mktemp -d -p /run) || exit
trap 'rm -rf "$copy"' EXIT
copy_package_state "$copy" ${machine.rootDataset?.split("/")[0] ?? ""} ${number} && package_versions --admindir="$copy"`
    : sh`[ ! -e ${record} ] || cat ${record}`;
  const rows = rowsOf(await session.read(`read the packages of generation ${number}`, script), " ");
  if (rows.length === 0)
    throw new Failure(`generation ${number} has no record of its packages`, "an earlier release of hostc made it");
  return new Map(rows.map(([name = "", version = ""]) => [name, version]));
}

export async function comparePackages(
  session: Session,
  machine: Machine,
  from: number,
  to: number,
): Promise<PackageDifference[]> {
  const [before, after] = await Promise.all([
    readPackagesOf(session, machine, from),
    readPackagesOf(session, machine, to),
  ]);
  return [...new Set([...before.keys(), ...after.keys()])]
    .sort()
    .map((name) => ({ name, from: before.get(name) ?? null, to: after.get(name) ?? null }))
    .filter((each) => each.from !== each.to);
}
