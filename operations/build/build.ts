import type { System } from "../../generators/system/index.ts";
import { compile, type FleetOptions, forEachHost, openFleet } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import { Builds } from "./builds.ts";

export type BuildOptions = FleetOptions & { out: string };

type Built = Record<string, { directory: string; deferred: System["deferred"] }>;

export async function build(paths: string[], options: BuildOptions, frontend: Frontend): Promise<Built> {
  const { hosts } = await openFleet(paths, options, frontend);
  const builds = new Builds(options.out);
  try {
    const staged = forEachHost(hosts, (host) => {
      const system = compile(host, frontend);
      host.release();
      builds.stage(system);
      return { stem: system.host.stem, deferred: system.deferred };
    });
    const built = staged.map(({ stem, deferred }) => {
      const directory = builds.publish(stem);
      frontend.notify({ type: "result", text: directory });
      return [stem, { directory, deferred }] as const;
    });
    return Object.fromEntries(built);
  } finally {
    builds.close();
  }
}
