import type { System } from "../../generators/system/index.ts";
import type { Machine } from "../../target/machine.ts";
import type { Secrets } from "../../target/secrets/secrets.ts";
import type { Session } from "../../target/session.ts";
import type { State } from "../state/state.ts";
import type { Upgrade } from "./plan.ts";
import type { Planner } from "./planner.ts";

/**
 * host: the whole of a target. install: the tree of a new system, with /persist mounted in it.
 * generation: the tree of the next generation. rollback: what an earlier generation holds, on the running root.
 */
export type Scope = "host" | "install" | "generation" | "rollback";

export interface Situation {
  scope: Scope;
  /** This is the look at the host after a run. */
  verifying?: boolean;
  /** The slow checks are left out. */
  quick?: boolean | undefined;
  /** Packages are to be upgraded. */
  upgrade: boolean;
  /** For the tree of the next generation: the versions that the plan of the running system has shown. */
  shownUpgrades?: readonly Upgrade[] | undefined;
  /** The things, each as KIND:NAME, to whose change the user has agreed. */
  consents: readonly string[];
  /** The generation that a rollback returns to. */
  returnsTo?: number;
  /** The apps whose data goes back with it. */
  restoresApps?: readonly string[] | undefined;
  system: System;
  machine: Machine;
  /** What the last run stored. */
  state: State;
  /** The host's name in that state, which is another while it is being renamed. */
  storedAs?: string | null;
  /** Ids that the lock file holds for this host, keyed as in the state. */
  lockedIds: ReadonlyMap<string, number>;
}

export interface Probe extends Situation {
  session: Session;
  secrets: Secrets;
}

/** One kind of thing on a host. `probe` only reads, and `plan` only decides. */
export interface Resource<Facts> {
  /** Its key in `system.resources`, if `defineKind` has made it. */
  kind?: string;
  /** Shell functions that its steps call: files for `asset`. */
  library?: string | string[];
  /** Its probe takes long, and runs beside those of the other lanes. */
  lane?: "storage" | "units" | "tasks" | "search";
  /** Its probe only leads to warnings, and takes so long that `--quick` leaves it out. */
  slowCheck?: true;
  probe(probe: Probe): Promise<Facts>;
  plan(facts: Facts, situation: Situation, planner: Planner): void;
  /** For what depends on the whole plan. It follows every resource's `plan`. */
  review?(facts: Facts, situation: Situation, planner: Planner): void;
  /** It holds nothing that the config declares and tells no other anything, so the look at a host after a run leaves it out. */
  unverified?: true;
}

/** The keys of a state table that the config no longer names. */
export function leaving(table: ReadonlyMap<string, unknown>, wanted: Iterable<string>): string[] {
  const names = new Set(wanted);
  return [...table.keys()].filter((name) => !names.has(name));
}

export function namesOf(things: readonly { name: string }[]): string[] {
  return things.map((thing) => thing.name);
}
