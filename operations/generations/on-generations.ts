import { type Generations, readGenerations } from "../../applier/generations/records.ts";
import { readState, requireOwnState } from "../../applier/state/state.ts";
import type { Host } from "../../compiler/index.ts";
import { identityOf } from "../../generators/identity.ts";
import type { Connection } from "../../target/connect.ts";
import { Failure } from "../../target/failure.ts";
import { type Machine, probeMachine } from "../../target/machine.ts";
import { Connections } from "../connections.ts";
import type { Reporter } from "../fleet.ts";
import { type FleetOptions, openFleet, theOnly } from "../fleet.ts";
import type { Asker } from "../sudo-password.ts";
import type { TargetOptions } from "../targets.ts";

export interface Opened {
  host: Host;
  connection: Connection;
  machine: Machine;
  generations: Generations;
  /** The name that the machine has for itself, which is an earlier one until a renaming is applied. */
  stem: string;
}

export async function openGenerations(host: Host, connection: Connection): Promise<Opened> {
  const { session } = connection;
  const [machine, stored] = await Promise.all([probeMachine(connection), readState(session, false)]);
  requireOwnState(stored, identityOf(host), session.name);
  if (machine.level !== "running")
    throw new Failure(`${session.name} is not a running system, so it has no generations`);
  const generations = await readGenerations(session, machine);
  return { host, connection, machine, generations, stem: stored.host ?? host.name };
}

/** The frame of an operation about one host's generations. Of the config, it evaluates only how to reach the host. */
export async function onGenerations<T>(
  path: string,
  options: FleetOptions & TargetOptions,
  reporter: Reporter & Asker,
  work: (opened: Opened) => Promise<T>,
): Promise<T> {
  const fleet = await openFleet([path], options, reporter);
  const host = theOnly(fleet);
  const connections = new Connections(options, reporter);
  try {
    return await work(await openGenerations(host, await connections.to(host, fleet)));
  } finally {
    connections.close();
  }
}
