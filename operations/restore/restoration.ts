// The plan for one dataset. It is pure, and is shown before anything changes.
import { lineage } from "../../generators/storage/zfs-names.ts";
import type { Dataset, System } from "../../generators/system/index.ts";
import { Failure } from "../../target/failure.ts";
import { type Choice, type Replica, snapshotsToSend } from "./choose.ts";
import { isRaw, type Version } from "./history.ts";
import type { Present } from "./present.ts";

export interface Restoration extends Choice {
  dataset: string;
  present: Present;
  /** Oldest first, ending with `snapshot`. */
  snapshots: Version[];
  /** Where they arrive. A later run finds it, and goes on from there. */
  staging: string;
  /** Where the restored dataset stays, if it does not take the present one's place. */
  beside: string | null;
  /** The new name of the present one. */
  aside: string | null;
  /** Whether it is to be an encryption root, share its parent's key, or have none. */
  key: "own" | "parent's" | "none";
  /** It gains or loses its encryption, so that no send can build on an earlier replica. */
  converts: boolean;
}

/** The declared encryption root that a dataset is, or lies beneath. */
export function keyHolderOf({ datasets }: System, dataset: string): Dataset | undefined {
  const names = lineage(dataset);
  return datasets.findLast(({ name, encryption }) => encryption && names.includes(name));
}

function keyOf(system: System, dataset: string, { history, parent }: Present, raw: boolean): Restoration["key"] {
  const holder = keyHolderOf(system, dataset);
  if (holder?.name === dataset || history?.encryptionRoot === dataset) return "own";
  if (history) return history.encryptionRoot ? "parent's" : "none";
  if (parent?.encryptionRoot) return "parent's";
  return raw && !system.datasets.some(({ name }) => name === dataset) ? "own" : "none";
}

interface RestorationOptions {
  system: System;
  dataset: string;
  present: Present;
  choice: Choice;
  replicas: readonly Replica[];
  beside: boolean;
  stamp: string;
}

export function planRestoration({
  system,
  dataset,
  present,
  choice,
  replicas,
  stamp,
  ...options
}: RestorationOptions): Restoration {
  const isPool = !dataset.includes("/");
  if (!(isPool ? present.history : present.parent)) {
    const missing = isPool ? dataset : lineage(dataset).at(-2);
    throw new Failure(`${system.host.stem} does not have ${missing}`, "run `hostc apply` first, which makes it");
  }
  // ZFS cannot rename a pool's own dataset, and the system's keys and generations must not go back in time.
  const fixed = isPool || (system.zfsRoot !== null && dataset === `${system.zfsRoot.pool}/keep`);
  const sibling = (suffix: string): string => (isPool ? `${dataset}/${suffix}` : `${dataset}.${suffix}`);
  const beside = options.beside || fixed ? sibling(`restored-${stamp}`) : null;
  const raw = isRaw(choice.replica.history);
  const wanted = keyOf(system, dataset, present, raw);
  const key = beside && raw ? "own" : wanted;
  const converts = raw === (key === "none");
  return {
    ...choice,
    ...{ dataset, present, beside, key, converts },
    snapshots: converts || beside ? [choice.snapshot] : snapshotsToSend(choice, replicas),
    staging: sibling("hostc-restoring"),
    aside: present.history && !beside ? sibling(`before-restore-${stamp}`) : null,
  };
}
