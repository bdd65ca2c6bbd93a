import type { Host } from "../compiler/index.ts";
import type { System } from "../generators/system/index.ts";
import { Connections } from "./connections.ts";
import { compile, type Fleet, type FleetOptions, forEachHost, openFleet } from "./fleet.ts";
import type { Output } from "./output.ts";
import type { Survey } from "./survey.ts";
import { requireOneHost, type TargetOptions } from "./targets.ts";

export interface Compiled {
  fleet: Fleet;
  systems: Map<Host, System>;
}

export function compileFleet(fleet: Fleet, output: Output): Compiled {
  return { fleet, systems: new Map(forEachHost(fleet.hosts, (host) => [host, compile(host, output)] as const)) };
}

/** The frame of a command that works on targets: compile every host first, and close every connection last. */
export async function onHosts(
  paths: string[],
  options: FleetOptions & TargetOptions,
  output: Output,
  work: (compiled: Compiled, survey: Survey) => Promise<number>,
): Promise<number> {
  const fleet = await openFleet(paths, options, output);
  requireOneHost(options, fleet.hosts.length);
  const connections = new Connections(options);
  try {
    if (fleet.hosts.length === 1) for (const host of fleet.hosts) connections.prepare(host, fleet);
    const compiled = compileFleet(fleet, output);
    // The applier loads while the login is under way.
    const { Survey } = await import("./survey.ts");
    return await work(compiled, new Survey(connections, output));
  } finally {
    connections.close();
  }
}
