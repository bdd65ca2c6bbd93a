import { join } from "node:path";
import { writeBuild } from "../../applier/build.ts";
import { compile, type FleetOptions, forEachHost, openFleet } from "../fleet.ts";
import { exitStatus, type Output } from "../output.ts";

export async function build(paths: string[], options: FleetOptions & { out: string }, output: Output): Promise<number> {
  const { hosts } = await openFleet(paths, options, output);
  const systems = forEachHost(hosts, (host) => compile(host, output));
  const built = systems.map((system) => {
    const directory = join(options.out, system.host.stem);
    writeBuild(system, directory);
    output.print(directory);
    return [system.host.stem, { directory, deferred: system.deferred }];
  });
  output.record({ hosts: Object.fromEntries(built) });
  return exitStatus.success;
}
