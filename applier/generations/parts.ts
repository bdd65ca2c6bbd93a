// Whose each part of a system is. A part that is added to `System` has to be named here.
import type { System } from "../../generators/system/index.ts";

const owners = {
  format: "generation",
  host: "generation",
  packages: "generation",
  holds: "generation",
  absentPackages: "generation",
  archives: "generation",
  groups: "generation",
  users: "generation",
  persisted: "generation",
  units: "generation",
  tasks: "generation",
  preconditions: "generation",
  resources: "generation",
  zfsRoot: "generation",
  ownRoot: "generation",
  // Each of these is the generation's unless it lies on something that lasts.
  directories: "paths",
  files: "paths",
  links: "paths",
  edits: "paths",
  // Not even a rollback of a host without `zfsRoot` touches these.
  disks: "storage",
  luks: "storage",
  arrays: "storage",
  volumeGroups: "storage",
  filesystems: "storage",
  btrfs: "storage",
  pools: "storage",
  datasets: "storage",
  delegations: "host",
  keys: "host",
  locked: "host",
  adopted: "host",
  deferred: "host",
  wayBack: "host",
} as const satisfies Record<keyof System, "generation" | "paths" | "storage" | "host">;

type Owner = (typeof owners)[keyof System];
type PartsOf<Which extends Owner> = {
  [Part in keyof System]-?: (typeof owners)[Part] extends Which ? Part : never;
}[keyof System];

export function partsOf<Which extends Owner>(system: System, owner: Which): Pick<System, PartsOf<Which>> {
  const entries = Object.entries(system).filter(([part]) => owners[part as keyof System] === owner);
  return Object.fromEntries(entries) as Pick<System, PartsOf<Which>>;
}

/** A system that asks for nothing. */
export function emptySystem({ host }: Pick<System, "host">): { [Part in keyof Required<System>]: System[Part] } {
  return {
    ...{ format: 1, host, packages: [], holds: [], groups: [], users: [], persisted: [], units: [], tasks: [] },
    ...{
      preconditions: [],
      resources: undefined,
      zfsRoot: null,
      ownRoot: undefined,
      directories: [],
      files: [],
      links: [],
      edits: undefined,
      archives: undefined,
      absentPackages: undefined,
    },
    ...{ disks: [], luks: [], arrays: [], volumeGroups: [], filesystems: [], btrfs: [], pools: [], datasets: [] },
    ...{
      delegations: [],
      keys: [],
      locked: undefined,
      adopted: undefined,
      deferred: [],
      wayBack: { timeout: 120, checks: [] },
    },
  };
}
