/** Finds the deferred backup whose job a unit will run, once the keys are known. */

import { type Host, isMap } from "../compiler/index.ts";
import { keysOf } from "./why-subjects.ts";

/** A job's name has other separators than the dataset's, and may end with a hash; see `slug` in modules/storage/ids.hc. */
function isJobOf(job: string, name: string): boolean {
  const bare = (text: string): string => text.replace(/[^A-Za-z0-9]/g, "");
  return [job, job.replace(/-[0-9a-f]{6}$/, "")].some((each) => bare(each) === bare(name));
}

/** The key in `system.deferred`, for a unit's name or the path of its file. */
export function deferredBackupOf(host: Host, word: string): string | undefined {
  const job = /^(?:\/etc\/systemd\/system\/)?syncoid-(.+?)(?:\.service|\.timer)?$/.exec(word)?.[1];
  if (job === undefined) return undefined;
  const edges = host.get(["backup", "server", "edges"]);
  const pulled = (Array.isArray(edges) ? edges : []).filter(isMap).flatMap((edge) => {
    const [from, dataset, to, owner, offered] = ["from", "dataset", "to", "host", "offered"].map((key) =>
      edge.get(key),
    );
    return isJobOf(job, `backup-${owner}/${offered}`) ? `${from}:${dataset} to ${to}` : [];
  });
  return keysOf(host, "system", "deferred").find((title) => {
    const [, from, dataset, to] = /^([^:]+):(.+) to (\S+)$/.exec(title) ?? [];
    return pulled.includes(title) || (from === host.name && isJobOf(job, `push-${to}/${dataset}`));
  });
}
