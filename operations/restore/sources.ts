// Which replicas a restore may take its data from.

import { Failure, UsageError } from "../../target/failure.ts";
import type { Frontend } from "../frontend.ts";
import { type Choice, candidatesAmong, noSuchSnapshot, type Replica } from "./choose.ts";
import { ageOf } from "./describe.ts";
import type { RestoreJob } from "./job.ts";
import type { Peers, Replicas } from "./peers.ts";

/** Parents come before their children. */
export function edgesOf(job: RestoreJob): Peers["outgoing"] {
  const { outgoing } = job.peers;
  const offered = [...new Set(outgoing.map((edge) => edge.offered))];
  if (offered.length === 0)
    throw new Failure(`no server of the fleet backs up ${job.name}`, "`hostc topology` shows what goes where");
  const { dataset: named = offered } = job.choices;
  const unknown = named.find((dataset) => !offered.includes(dataset));
  if (unknown) throw new Failure(`${job.name} has no backup of ${unknown}`, `it has them of ${offered.join(", ")}`);
  return outgoing.filter((edge) => named.includes(edge.offered)).sort((a, b) => (a.offered < b.offered ? -1 : 1));
}

/** The replicas that --from leaves. */
export function findSources(job: RestoreJob, edges: Peers["outgoing"]): Promise<Replicas> {
  const { from } = job.choices;
  if (from === undefined) return job.peers.replicas(edges);
  const [, server = "", target] = /^([^:]*)(?::(.+))?$/s.exec(from) ?? [];
  if (target !== undefined) {
    const [offered, ...more] = new Set(edges.map((edge) => edge.offered));
    if (!offered || more.length > 0) throw new UsageError("--from SERVER:DATASET needs one --dataset to restore it as");
    return job.peers.replicas([{ from: job.name, to: job.peers.named(server).name, target, offered }]);
  }
  const chosen = edges.filter(({ to }) => to === server);
  if (chosen.length > 0) return job.peers.replicas(chosen);
  const servers = [...new Set(edges.map(({ to }) => to))];
  throw new Failure(`${from} does not back that up`, `the servers are ${servers.join(", ")}`);
}

export function candidatesOf(job: RestoreJob, dataset: string, replicas: readonly Replica[]): Choice[] {
  const name = job.choices.snapshot?.replace(/^@/, "");
  const candidates = candidatesAmong(replicas, name);
  if (name !== undefined && candidates.length === 0) throw noSuchSnapshot(dataset, replicas, name);
  return candidates;
}

export function nothingFound(job: RestoreJob): Failure {
  return new Failure(`no server that answers has a replica of ${job.name}`, "nothing was changed");
}

export function tellReplicas({ byDataset, silent }: Replicas, all: boolean, frontend: Frontend): void {
  frontend.notify({ type: "replicas", replicas: byDataset, all });
  for (const [server, reason] of silent)
    frontend.notify({ type: "notice", text: `${server} does not answer: ${reason}` });
  frontend.notify({
    type: "data",
    fields: {
      replicas: [...byDataset].flatMap(([dataset, replicas]) =>
        replicas.map(({ server, name, history }) => ({
          ...{ dataset, server, replica: name },
          snapshots: history?.snapshots.map((each) => ({ name: each.name, age: ageOf(each), bytes: each.bytes })) ?? [],
        })),
      ),
      unreachable: [...silent].map(([server, reason]) => ({ server, reason })),
    },
  });
}
