import { Failure } from "../../target/failure.ts";
import { sh } from "../../target/shell/script.ts";
import { choose, divergences, holdersOfLost, type Replica } from "./choose.ts";
import { describeDivergence, describeRestoration } from "./describe.ts";
import { consent, type RestoreJob } from "./job.ts";
import { keysFor } from "./keys.ts";
import type { Replicas } from "./peers.ts";
import { readPresent } from "./present.ts";
import { findDiverged, moveAside, resumeBackups } from "./reconnect.ts";
import { planRestoration, type Restoration } from "./restoration.ts";
import { candidatesOf, edgesOf, findSources, nothingFound, tellReplicas } from "./sources.ts";
import { type Keys, swap } from "./swap.ts";
import { transfer } from "./transfer.ts";

interface Restored {
  dataset: string;
  server: string;
  snapshot: string;
  as: string;
  aside: string | null;
}

/** `leftOut` is for a dataset that is not restored, while a server that may have it did not answer. */
async function planRestorations(
  job: RestoreJob,
  all: Replicas,
  sources: Replicas,
): Promise<{ plans: Restoration[]; leftOut: boolean }> {
  const { system, stamp, choices, frontend } = job;
  const { session } = await job.peers.to(job.name);
  const plans: Restoration[] = [];
  let intact = false;
  let leftOut = false;
  for (const [dataset, offers] of sources.byDataset) {
    const present = await readPresent(session, dataset);
    const replicas = all.byDataset.get(dataset) ?? [];
    const holders = choices.lost ? holdersOfLost(present.history, replicas) : replicas;
    if (!holders) {
      frontend.notify({ type: "result", text: `${dataset} is not lost, and stays as it is` });
      intact = true;
      continue;
    }
    const isHolder = ({ server, name }: Replica): boolean =>
      holders.some((each) => each.server === server && each.name === name);
    const usable = choices.lost && choices.from === undefined ? offers.filter(isHolder) : offers;
    const choice = choose(dataset, candidatesOf(job, dataset, usable), present.history);
    if (choice)
      plans.push(planRestoration({ system, dataset, present, choice, replicas, stamp, beside: !!choices.beside }));
    else if (choices.dataset) throw new Failure(`no server that answers has a replica of ${dataset}`);
    else
      frontend.notify({
        type: "notice",
        text: `no server that answers has a replica of ${dataset}, so it is not restored`,
      });
    leftOut ||= !choice && sources.silent.size > 0;
  }
  if (plans.length === 0 && !intact) throw nothingFound(job);
  return { plans, leftOut };
}

async function carryOut(
  job: RestoreJob,
  plan: Restoration,
  keys: Keys,
  { byDataset }: Replicas,
  restored: Restored[],
): Promise<void> {
  const { dataset, replica, snapshot, aside, beside } = plan;
  const [host, server] = await Promise.all([job.peers.to(job.name), job.peers.to(replica.server)]);
  const onProgress = (text: string): void => job.frontend.notify({ type: "step", host: job.name, text });
  await transfer(plan, { server, host, onProgress }, keys.new);
  if (!beside) await job.peers.steerJobs("stop", byDataset.get(dataset) ?? []);
  // The copy may have taken hours.
  const present = await readPresent(host.session, dataset);
  await swap(host.session, { ...plan, present }, { system: job.system, keys, onProgress });
  restored.push({ dataset, server: replica.server, snapshot: snapshot.name, as: beside ?? dataset, aside });
  job.frontend.notify({ type: "data", fields: { restored } });
  const where = beside ? ` as ${beside}; \`mount -t zfs\` shows it` : aside ? `; what was there is ${aside}` : "";
  job.frontend.notify({ type: "result", text: `${job.name}: restored ${dataset}@${snapshot.name}${where}` });
  if (!beside) await moveAside(job, await findDiverged(job, dataset, plan.converts));
}

/** Answers whether all went well. */
export async function restoreDatasets(job: RestoreJob): Promise<boolean> {
  const edges = edgesOf(job);
  const [, all, sources] = await Promise.all([
    job.peers.to(job.name),
    job.peers.replicas(edges),
    findSources(job, edges),
  ]);
  tellReplicas(sources, false, job.frontend);
  const { plans, leftOut } = await planRestorations(job, all, sources);
  const keys: Keys[] = [];
  for (const plan of plans) keys.push(await keysFor(job, plan));
  await consent(
    job,
    plans.flatMap((plan) => {
      const kept = { snapshots: plan.converts ? [] : plan.snapshots, bookmarks: [] };
      const diverged = plan.beside ? [] : divergences(kept, all.byDataset.get(plan.dataset) ?? []);
      return [...describeRestoration(plan), ...diverged.map(describeDivergence)];
    }),
  );

  const restored: Restored[] = [];
  for (const [i, plan] of plans.entries()) {
    await carryOut(job, plan, keys[i] ?? { old: null, new: null }, all, restored).catch((error: unknown) => {
      const rest = plans.slice(i).map(({ dataset }) => sh`--dataset ${dataset}`.source);
      if (plans.length > 1 || job.choices.agreed)
        job.frontend.notify({ type: "notice", text: `to go on, run \`hostc restore\` with ${rest.join(" ")}` });
      throw error;
    });
  }
  if (job.choices.beside) return true;
  for (const { dataset } of plans.filter(({ beside }) => beside))
    job.frontend.notify({
      type: "notice",
      text: `once ${dataset} holds what it should, \`hostc restore --reconnect\` resumes its backups`,
    });
  return (await resumeBackups(job, all)) && !leftOut;
}
