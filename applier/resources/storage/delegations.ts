import { allows } from "../../../target/machine.ts";
import { sh } from "../../../target/shell/script.ts";
import { leaving, type Resource } from "../../plan/resource.ts";
import { PoolForecast } from "./forecast.ts";
import { renamedKey, stateAfter } from "./renaming.ts";
import { ifImported, poolOf, zfsVersion } from "./zfs.ts";

/** The `DATASET@USER@PERMISSION` of each grant on the dataset itself. Those on its ancestors follow, and are left out. */
export function parseGrants(dataset: string, output: string): string[] {
  const [, block = ""] = output.split(/^---- Permissions on /m);
  if (!block.startsWith(`${dataset} -`)) return [];
  const section = /^Local\+Descendent permissions:\n((?:\t.*\n)*)/m.exec(block)?.[1] ?? "";
  return [...section.matchAll(/^\tuser (\S+) (\S+)$/gm)].flatMap(([, user, permissions = ""]) =>
    permissions.split(",").map((permission) => `${dataset}@${user}@${permission}`),
  );
}

const appendOnly = "receive:append|receive";

interface Facts {
  /** Each dataset that exists, and each grant on it. */
  granted: Set<string>;
  /** Of ZFS, or "" where that is not loaded or does not matter. */
  version: string;
}

/** Where ZFS is still to be installed, the Debian release tells which it will be. */
function canAppend(version: string, release: string): boolean {
  return version === "" ? release !== "bookworm" : version.localeCompare("2.3.2", "en", { numeric: true }) >= 0;
}

export const delegations: Resource<Facts> = {
  async probe(probe) {
    const { system, state, machine, session } = probe;
    const named = [
      ...system.delegations.map(({ dataset }) => dataset),
      ...[...state.delegations.keys()].map((key) => key.split("@")[0] ?? ""),
    ];
    const grants = [...new Set(allows(machine, "installer") ? named : [])].map(async (dataset) => {
      const script = sh`said=$(zfs allow ${dataset} 2>&1) || case $said in *'does not exist'*) exit 0 ;; *) fail "$said" ;; esac
printf 'exists\\n%s\\n' "$said"`;
      const output = await session.read(`read who may use ${dataset}`, ifImported(poolOf(dataset), script));
      return output === "" ? [] : [dataset, ...parseGrants(dataset, output)];
    });
    const matters = grants.length > 0 && system.delegations.some(({ permissions }) => permissions.includes(appendOnly));
    const [version, ...found] = await Promise.all([matters ? zfsVersion(probe) : "", ...grants]);
    return { granted: new Set(found.flat()), version };
  },

  plan({ granted: found, version }, { system, state: before, machine }, planner) {
    // Grants go with a dataset that is renamed.
    const { moves } = planner.ask(PoolForecast);
    const state = stateAfter(before, moves);
    const granted = new Set([...found].map((key) => renamedKey(key, moves)));
    const nameOf = (dataset: string, user: string): string => `${user} on ${dataset}`;
    if (
      planner.lacks(
        "installer",
        "delegation",
        system.delegations.map(({ dataset, user }) => nameOf(dataset, user)),
      )
    ) {
      planner.state.delegations = state.delegations;
      return;
    }
    for (const delegation of system.delegations) {
      const { dataset, user } = delegation;
      const permissions = delegation.permissions.map((permission) =>
        permission !== appendOnly ? permission : canAppend(version, machine.release) ? "receive:append" : "receive",
      );
      const name = nameOf(dataset, user);
      const keyOf = (permission: string): string => `${dataset}@${user}@${permission}`;
      for (const key of permissions.map(keyOf)) {
        if (state.delegations.has(key) || !granted.has(key)) planner.state.delegations.set(key, true);
      }
      const missing = permissions.filter((permission) => !granted.has(keyOf(permission))).join(",");
      if (missing === "") continue;
      if (!planner.ask(PoolForecast).datasets.has(dataset) && !granted.has(dataset)) {
        planner.defer("delegation", name, "its dataset is not there");
        continue;
      }
      const script = sh`zfs allow -u ${user} ${missing} ${dataset}`;
      planner.change("delegations", { action: "create", kind: "delegation", name, details: [missing] }, script);
    }
    for (const key of leaving(state.delegations, planner.state.delegations.keys()).filter((each) =>
      granted.has(each),
    )) {
      const [dataset = "", user = "", permission = ""] = key.split("@");
      const change = { action: "remove", kind: "delegation", name: nameOf(dataset, user) } as const;
      planner.change(
        "delegations",
        { ...change, details: [permission] },
        sh`zfs unallow -u ${user} ${permission} ${dataset}`,
      );
    }
  },
};
