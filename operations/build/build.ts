import { withArchives } from "../../applier/archives.ts";
import { fetchContents } from "../../applier/run/upload.ts";
import type { System } from "../../generators/system/index.ts";
import { compile, type FleetOptions, forEachHost, openFleet } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import { Builds } from "./builds.ts";

export type BuildOptions = FleetOptions & { out: string };

type Built = Record<string, { directory: string; deferred: System["deferred"] }>;

async function downloaded(system: System, frontend: Frontend): Promise<System> {
  const files: System["files"] = [];
  for (const file of system.files) {
    const wanted = "url" in file.content ? [file.content] : [];
    const [content = file.content] = await fetchContents(wanted, (text) => frontend.notify({ type: "progress", text }));
    files.push({ ...file, content });
  }
  return withArchives({ ...system, files });
}

export async function build(paths: string[], options: BuildOptions, frontend: Frontend): Promise<Built> {
  const { hosts } = await openFleet(paths, options, frontend);
  const builds = new Builds(options.out);
  try {
    const withDownloads: System[] = [];
    const staged = forEachHost(hosts, (host) => {
      const system = compile(host, frontend);
      host.release();
      if (system.archives || system.files.some(({ content }) => "url" in content)) withDownloads.push(system);
      else builds.stage(system);
      return { stem: system.host.stem, deferred: system.deferred };
    });
    for (const system of withDownloads) builds.stage(await downloaded(system, frontend));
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
