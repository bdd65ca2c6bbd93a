import { Builds } from "../../operations/build/build.ts";
import { compile, type FleetOptions, forEachHost, openFleet } from "../../operations/fleet.ts";
import { exitStatus, type Output } from "../output.ts";

export async function build(paths: string[], options: FleetOptions & { out: string }, output: Output): Promise<number> {
  const { hosts } = await openFleet(paths, options, output);
  const builds = new Builds(options.out);
  try {
    const staged = forEachHost(hosts, (host) => {
      const system = compile(host, output);
      host.release();
      builds.stage(system);
      return { stem: system.host.stem, deferred: system.deferred };
    });
    const built = staged.map(({ stem, deferred }) => {
      const directory = builds.publish(stem);
      output.print(directory);
      return [stem, { directory, deferred }];
    });
    output.record({ hosts: Object.fromEntries(built) });
  } finally {
    builds.close();
  }
  return exitStatus.success;
}
