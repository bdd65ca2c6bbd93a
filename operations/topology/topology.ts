import { statSync } from "node:fs";
import { dirname } from "node:path";
import { readBackups } from "../../generators/topology/config.ts";
import { narrowed, topologyOf } from "../../generators/topology/index.ts";
import type { Topology } from "../../generators/topology/model.ts";
import { compile, type FleetOptions, forEachHost, openFleet, type Reporter } from "../fleet.ts";

/** Any host may hold a copy of another's data, so the whole fleet is read even where only a part is shown. */
export async function readTopology(path: string, options: FleetOptions, reporter: Reporter): Promise<Topology> {
  const chosen = await openFleet([path], options, reporter);
  const folder = statSync(path).isDirectory() ? path : dirname(path);
  const isWhole = folder === path && !options.tag;
  const { hosts } = isWhole ? chosen : await openFleet([folder], { with: options.with }, reporter);
  const whole = topologyOf(forEachHost(hosts, (host) => readBackups(host, compile(host, reporter))));
  return isWhole ? whole : narrowed(whole, new Set(chosen.hosts.map(({ name }) => name)));
}
