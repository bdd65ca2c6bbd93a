import type { Host } from "../compiler/index.ts";
import type { System } from "../generators/system/index.ts";
import { compile, type Fleet, type FleetOptions, forEachHost, openFleet } from "../operations/fleet.ts";
import { Connections } from "./connections.ts";
import type { Output } from "./output.ts";
import { loginSilenceLimit, type Pace, shareTerminal } from "./pace.ts";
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
  options: FleetOptions & TargetOptions & Pace,
  output: Output,
  work: (compiled: Compiled, survey: Survey) => Promise<number>,
): Promise<number> {
  const connections = new Connections(options);
  const silenceLimit = loginSilenceLimit(options, output);
  try {
    if (paths.length === 1) for (const path of paths) await connections.prepareFile(path, silenceLimit);
    const fleet = await openFleet(paths, options, output);
    requireOneHost(options, fleet.hosts.length);
    await shareTerminal(fleet.hosts.length, output);
    const first = fleet.hosts.slice(0, options.parallel);
    await Promise.all(first.map((host) => connections.prepare(host, fleet, silenceLimit)));
    const compiled = compileFleet(fleet, output);
    // The applier loads while the login is under way.
    const { Survey } = await import("./survey.ts");
    const survey = new Survey(connections, output, "hosts", options);
    return await work(compiled, survey).finally(() => survey.sumUp());
  } finally {
    connections.close();
  }
}
