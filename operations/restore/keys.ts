// The passphrases that open a replica, and that the restored dataset gets.

import { Failure } from "../../target/failure.ts";
import { secretsFor } from "../secrets.ts";
import type { Choice } from "./choose.ts";
import { isRaw } from "./history.ts";
import type { RestoreJob } from "./job.ts";
import { keyHolderOf, type Restoration } from "./restoration.ts";
import type { Keys } from "./swap.ts";
import { opens, readWrappedKey } from "./wrapped-key.ts";

/** Null for a replica that needs none. It is tried before anything is copied. */
export async function keyOfReplica(
  job: RestoreJob,
  dataset: string,
  { replica, snapshot }: Choice,
): Promise<Buffer | null> {
  if (!isRaw(replica.history)) return null;
  const { session } = await job.peers.to(replica.server);
  const dump = await readWrappedKey(session, `${replica.name}@${snapshot.name}`);
  const declared = keyHolderOf(job.system, dataset)?.encryption?.passphrase;
  const { passphrase = declared ? undefined : `prompt:Passphrase of ${replica.server}:${replica.name}` } = job.choices;
  const text = passphrase === undefined && declared ? declared : { secret: [{ secret: passphrase ?? "" }] };
  const key = await secretsFor(job.peers.host, job.frontend).resolve(text);
  if (opens(dump, key)) return key;
  throw new Failure(
    `the passphrase does not open ${replica.server}:${replica.name}`,
    "give the one that it was made with, as in --passphrase 'prompt:Old passphrase'",
  );
}

export async function keysFor(job: RestoreJob, plan: Restoration): Promise<Keys> {
  const { dataset, key } = plan;
  const old = await keyOfReplica(job, dataset, plan);
  if (key !== "own") return { old, new: null };
  const holder = keyHolderOf(job.system, dataset);
  const declared = holder?.name === dataset ? holder.encryption?.passphrase : undefined;
  if (!declared && old) return { old, new: old };
  const text = declared ?? { secret: [{ secret: `prompt:New passphrase of ${dataset}` }] };
  const secrets = secretsFor(job.peers.host, job.frontend);
  return { old, new: await secrets.resolveLine(text, `the passphrase of ${dataset}`, !declared) };
}
