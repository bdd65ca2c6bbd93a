import { Connections } from "../connections.ts";
import { type Compiled, compileFleet, type FleetOptions, openFleet } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import { withPinnedImages } from "../images/pin.ts";
import { requireOneHost, type TargetOptions } from "../targets.ts";
import type { Choices, FleetRun } from "./fleet-run.ts";
import { loginSilenceLimit, type Pace } from "./pace.ts";

export type RunOptions = FleetOptions & TargetOptions & Choices & Pace;

/** The frame of an operation that works on targets: compile every host first, and close every connection last. */
export async function onHosts<T>(
  paths: string[],
  options: RunOptions,
  frontend: Frontend,
  work: (compiled: Compiled, run: FleetRun) => Promise<T>,
): Promise<T> {
  const connections = new Connections(options, frontend);
  const silenceLimit = loginSilenceLimit(options, frontend);
  try {
    if (paths.length === 1) for (const path of paths) await connections.prepareFile(path, silenceLimit);
    const fleet = await openFleet(paths, options, frontend);
    requireOneHost(options, fleet.hosts.length);
    await frontend.expectLogins(fleet.hosts.length);
    const first = fleet.hosts.slice(0, options.parallel);
    await Promise.all(first.map((host) => connections.prepare(host, fleet, silenceLimit)));
    const declared = compileFleet(fleet, frontend);
    // A directory runs no container, and has to do without a network.
    const compiled = options.root === undefined ? await withPinnedImages(declared, paths, options, frontend) : declared;
    // The applier loads while the login is under way.
    const { FleetRun } = await import("./fleet-run.ts");
    const run = new FleetRun(connections, frontend, options);
    return await work(compiled, run).finally(() => frontend.notify({ type: "outcomes", hosts: run.reports }));
  } finally {
    connections.close();
  }
}
