// What can be learnt of the replicas without changing anything.

import { poolOf } from "../../applier/resources/storage/zfs.ts";
import { Failure } from "../../target/failure.ts";
import type { ErrorReport } from "../error-report.ts";
import { errorReportOf } from "../error-report.ts";
import { choose } from "./choose.ts";
import type { RestoreJob } from "./job.ts";
import { keyOfReplica } from "./keys.ts";
import { readThrough } from "./replicas.ts";
import { candidatesOf, edgesOf, findSources, nothingFound, tellReplicas } from "./sources.ts";

/** Answers whether every server has answered. */
export async function listReplicas(job: RestoreJob): Promise<boolean> {
  const found = await findSources(job, edgesOf(job));
  tellReplicas(found, true, job.frontend);
  return found.silent.size === 0;
}

/** Before an install: tries the passphrases, and answers with the datasets in `wiped` pools that could not come back. */
export async function rehearseRestore(job: RestoreJob, wiped: (pool: string) => boolean): Promise<string[]> {
  const edges = edgesOf(job).filter(({ offered }) => wiped(poolOf(offered)));
  const found = await findSources(
    job,
    edges.filter(({ to }) => to !== job.name),
  );
  tellReplicas(found, false, job.frontend);
  const lacking: string[] = [];
  for (const dataset of new Set(edges.map(({ offered }) => offered))) {
    const choice = choose(dataset, candidatesOf(job, dataset, found.byDataset.get(dataset) ?? []), null);
    // The host's own copy cannot be looked at before its pool is imported.
    const own = edges.some(
      ({ offered, to, target }) => offered === dataset && to === job.name && !wiped(poolOf(target)),
    );
    if (choice) await keyOfReplica(job, dataset, choice);
    else if (!own) lacking.push(dataset);
  }
  return lacking;
}

/** Answers whether every replica could be restored. */
export async function verifyReplicas(job: RestoreJob): Promise<boolean> {
  const found = await findSources(
    job,
    edgesOf(job).filter(({ to }) => to !== job.name || job.choices.from),
  );
  tellReplicas(found, false, job.frontend);
  const fail = (error: unknown, host?: string): ErrorReport => {
    job.frontend.notify({ type: "error", error, host });
    return errorReportOf(error);
  };
  const verified: { dataset: string; server: string | null; snapshot?: string; error?: ErrorReport }[] = [];
  for (const [dataset, replicas] of found.byDataset) {
    const candidates = candidatesOf(job, dataset, replicas);
    if (candidates.length === 0)
      verified.push({ dataset, server: null, error: fail(new Failure(`${dataset} has no replica`)) });
    for (const choice of candidates) {
      const { replica, snapshot } = choice;
      const subject = { dataset, server: replica.server, snapshot: snapshot.name };
      try {
        const key = await keyOfReplica(job, dataset, choice);
        await readThrough((await job.peers.to(replica.server)).session, choice);
        const proof = `every block reads back${key ? ", and the passphrase opens it" : ""}`;
        job.frontend.notify({ type: "result", text: `${replica.server}:${replica.name}@${snapshot.name}: ${proof}` });
        verified.push(subject);
      } catch (error) {
        verified.push({ ...subject, error: fail(error, replica.server) });
      }
    }
  }
  job.frontend.notify({ type: "data", fields: { verified } });
  if (verified.length === 0) throw nothingFound(job);
  return found.silent.size === 0 && verified.every(({ error }) => !error);
}
