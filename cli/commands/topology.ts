import { renderDot } from "../../generators/topology/dot.ts";
import { renderMermaid } from "../../generators/topology/mermaid.ts";
import type { Topology } from "../../generators/topology/model.ts";
import { pictureOf } from "../../generators/topology/picture.ts";
import { renderTable } from "../../generators/topology/table.ts";
import { tailscalePolicy } from "../../generators/topology/tailscale-policy.ts";
import type { FleetOptions } from "../../operations/fleet.ts";
import { readTopology } from "../../operations/topology/topology.ts";
import { Failure, UsageError } from "../../target/failure.ts";
import { exitStatus, harmless, type Output } from "../output.ts";
import type { TopologyFormat } from "../usage/reading.ts";

function renderPolicy(topology: Topology, output: Output): string {
  const { policy, warnings, errors } = tailscalePolicy(topology);
  if (errors.length > 0) throw new Failure(errors.join("\n"));
  for (const warning of warnings) output.tell(`warning: ${harmless(warning)}`);
  return JSON.stringify(policy, null, 2);
}

type Renderer = (topology: Topology, output: Output) => string | Promise<string>;

const renderers: Record<Exclude<TopologyFormat, "json">, Renderer> = {
  table: renderTable,
  mermaid: (topology) => renderMermaid(pictureOf(topology)),
  dot: (topology) => renderDot(pictureOf(topology)),
  svg: async (topology) => (await import("../../generators/topology/svg/index.ts")).renderSvg(pictureOf(topology)),
  "tailscale-policy": renderPolicy,
};

export async function topology(
  path: string,
  options: FleetOptions & { format?: TopologyFormat },
  output: Output,
): Promise<number> {
  const { format = output.json ? "json" : "table" } = options;
  if (output.json && format !== "json") throw new UsageError(`--format ${format} cannot be used with JSON output`);
  const graph = await readTopology(path, options, output);
  if (format === "json") output.record({ edges: graph.edges, unprotected: graph.unprotected, setup: graph.setup });
  else output.print(await renderers[format](graph, output));
  return exitStatus.success;
}
