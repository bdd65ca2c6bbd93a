import type { Context } from "../context.ts";
import type { System } from "../system/index.ts";
import { generateArrays } from "./arrays.ts";
import { generateBtrfs } from "./btrfs.ts";
import { generateDatasets } from "./datasets.ts";
import { generateDelegations } from "./delegations.ts";
import { generateDisks } from "./disks.ts";
import { generateLayers } from "./layers.ts";
import { checkMountpoints, collectMountpoints } from "./mountpoints.ts";
import { checkDatasetReferences } from "./near-misses.ts";
import { checkNesting } from "./nesting.ts";
import { generateOwnRoot } from "./own-root.ts";
import { generatePersisted } from "./persisted.ts";
import { generatePools } from "./pools.ts";
import { generateVolumeGroups } from "./volume-groups.ts";
import { generateZfsRoot } from "./zfs-root.ts";

export type Storage = Pick<
  System,
  | "disks"
  | "luks"
  | "arrays"
  | "volumeGroups"
  | "filesystems"
  | "btrfs"
  | "pools"
  | "datasets"
  | "delegations"
  | "persisted"
  | "zfsRoot"
  | "ownRoot"
>;

/** Everything from partition tables up to persisted paths, each list in the order in which it can be made. */
export function generateStorage(context: Context): Storage {
  const layers = context.read("storage", "layers");
  const disks = generateDisks(context);
  const { luks, filesystems } = generateLayers(context, layers);
  const blocks = {
    ...{ disks, luks, filesystems },
    arrays: generateArrays(context, layers),
    volumeGroups: generateVolumeGroups(context, layers),
    btrfs: generateBtrfs(context, layers),
  };
  const pools = generatePools(context, layers);
  const datasets = generateDatasets(context, pools);
  checkDatasetReferences(context, pools, datasets);
  const mountpoints = collectMountpoints(context, datasets);
  checkMountpoints(context, mountpoints, layers);
  checkNesting(context, layers, blocks, datasets);
  return {
    ...blocks,
    pools,
    datasets,
    delegations: generateDelegations(context),
    persisted: generatePersisted(context, mountpoints),
    zfsRoot: generateZfsRoot(context, layers),
    ...generateOwnRoot(context, layers, blocks),
  };
}
