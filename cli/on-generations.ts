import { type Generations, readGenerations } from "../applier/generations/records.ts";
import { readState, requireOwnState } from "../applier/state/state.ts";
import type { Host } from "../compiler/index.ts";
import { type FleetOptions, openFleet, theOnly } from "../operations/fleet.ts";
import type { Connection } from "../target/connect.ts";
import { Failure } from "../target/failure.ts";
import { type Machine, probeMachine } from "../target/machine.ts";
import { Connections } from "./connections.ts";
import type { Output } from "./output.ts";
import type { TargetOptions } from "./targets.ts";

export interface Opened {
  host: Host;
  connection: Connection;
  machine: Machine;
  generations: Generations;
}

/** The frame of a command about one host's generations. Of the config, it evaluates only how to reach the host. */
export async function onGenerations(
  path: string,
  options: FleetOptions & TargetOptions,
  output: Output,
  work: (opened: Opened) => Promise<number>,
): Promise<number> {
  const fleet = await openFleet([path], options, output);
  const host = theOnly(fleet);
  const connections = new Connections(options);
  try {
    const connection = await connections.to(host, fleet);
    const { session } = connection;
    const [machine, stored] = await Promise.all([probeMachine(connection), readState(session, false)]);
    requireOwnState(stored, host.name, session.name);
    if (machine.level !== "running")
      throw new Failure(`${session.name} is not a running system, so it has no generations`);
    return await work({ host, connection, machine, generations: await readGenerations(session, machine) });
  } finally {
    connections.close();
  }
}
