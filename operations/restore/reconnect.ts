import { type Divergence, divergences } from "./choose.ts";
import { describeDivergence } from "./describe.ts";
import { readHistory } from "./history.ts";
import { consent, type RestoreJob } from "./job.ts";
import { giveKeys } from "./peer-keys.ts";
import type { Replicas } from "./peers.ts";
import { asideOf, setAside } from "./replicas.ts";
import { edgesOf, tellReplicas } from "./sources.ts";

export async function findDiverged(job: RestoreJob, dataset: string, converted: boolean): Promise<Divergence[]> {
  const [history, { byDataset }] = await Promise.all([
    readHistory((await job.peers.to(job.name)).session, dataset),
    job.peers.replicas(job.peers.outgoing.filter(({ offered }) => offered === dataset)),
  ]);
  if (!history) return [];
  return divergences(converted ? { snapshots: [], bookmarks: [] } : history, byDataset.get(dataset) ?? []);
}

export async function moveAside(job: RestoreJob, diverged: readonly Divergence[]): Promise<void> {
  for (const divergence of diverged) {
    const { server, name } = divergence.replica;
    const aside = asideOf(job.peers.rootOf(server), name, job.stamp);
    await setAside((await job.peers.to(server)).session, divergence, aside);
    job.frontend.notify({ type: "result", text: `${server}: the diverged ${name} is now ${aside}` });
    job.movedAside.push({ server, replica: name, aside, base: divergence.base?.name ?? null });
  }
  job.frontend.notify({ type: "data", fields: { diverged: job.movedAside } });
}

/** The data is back even if a peer is away, so that is told and is no failure. */
export async function resumeBackups(job: RestoreJob, { byDataset, silent }: Replicas): Promise<boolean> {
  const given = await giveKeys(job.peers, !job.choices.yes, job.frontend);
  await job.peers.steerJobs("retry", [...byDataset.values()].flat());
  for (const server of silent.keys())
    job.frontend.notify({
      type: "notice",
      text: `once ${server} is back, run \`hostc restore ${job.peers.host.file} --reconnect\``,
    });
  return given;
}

/** Restores nothing, and has the backups go on from what the host holds now. */
export async function reconnect(job: RestoreJob): Promise<boolean> {
  const all = await job.peers.replicas(edgesOf(job));
  tellReplicas(all, false, job.frontend);
  const datasets = [...all.byDataset.keys()];
  const found = await Promise.all(datasets.map((dataset) => findDiverged(job, dataset, false)));
  await consent(job, found.flat().map(describeDivergence));
  for (const dataset of datasets.filter((_, i) => found[i]?.length)) {
    await job.peers.steerJobs("stop", all.byDataset.get(dataset) ?? []);
    await moveAside(job, await findDiverged(job, dataset, false));
  }
  return resumeBackups(job, all);
}
