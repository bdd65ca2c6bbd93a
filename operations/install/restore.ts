import type { System } from "../../generators/system/index.ts";
import { describeAddress, type SshEndpoint } from "../../target/ssh.ts";
import { restoreDatasets } from "../restore/datasets.ts";
import { rehearseRestore } from "../restore/inspect.ts";
import { type RestoreJob, withRestoreJob } from "../restore/job.ts";
import type { WipeOptions } from "./checks/disks.ts";
import { requireNoProblems } from "./checks/problem.ts";
import type { InstallJob } from "./job.ts";

/** Which pools may lose their data. A disk that is named may be any data pool's. */
function wipes({ pools }: System, { keepData, wipe }: WipeOptions): (pool: string) => boolean {
  const namesDisk = wipe.some((name) => !pools.some((pool) => pool.name === name));
  return (name) => (pools.find((pool) => pool.name === name)?.system ? !keepData : namesDisk || wipe.includes(name));
}

/** The lock file is read anew, since the install changes the host's keys. */
function withRestore<T>(
  { path, options, frontend }: InstallJob,
  target: string,
  work: (job: RestoreJob) => Promise<T>,
): Promise<T> {
  const choices = { yes: options.yes, lost: true, agreed: true };
  // --user is for the system that the install replaces, and not for the servers.
  return withRestoreJob(path, { ...options, target, user: undefined }, { choices, frontend }, work);
}

export async function requireReplicas(job: InstallJob): Promise<void> {
  const lacking = await job.phases.run("find the replicas", () =>
    withRestore(job, describeAddress(job.endpoint), (restore) =>
      rehearseRestore(restore, wipes(job.system, job.wipeOptions)),
    ),
  );
  const message = (dataset: string): string => `no server that answers has a replica of ${dataset}`;
  requireNoProblems(
    lacking.map((dataset) => ({ check: "replica", message: message(dataset) })),
    job.ignore,
  );
}

/** Answers whether all went well. */
export function restoreLost(job: InstallJob, sshd: SshEndpoint): Promise<boolean> {
  return job.phases
    .run("restore", () => withRestore(job, describeAddress(sshd), restoreDatasets))
    .catch((error: unknown) => {
      const text = `${job.system.host.stem} is installed; \`hostc restore --lost\` goes on from here`;
      job.frontend.notify({ type: "notice", text });
      throw error;
    });
}
