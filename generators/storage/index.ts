import type { Context } from "../context.ts";
import type { System } from "../system/index.ts";
import type { Layer } from "./config.ts";
import { generateDatasets } from "./datasets.ts";
import { generateDelegations } from "./delegations.ts";
import { generateDisks } from "./disks.ts";
import { generateLayers } from "./layers.ts";
import { checkMountpoints, checkSwapDevices, collectMountpoints } from "./mountpoints.ts";
import { checkDatasetReferences } from "./near-misses.ts";
import { generatePersisted } from "./persisted.ts";
import { generatePools } from "./pools.ts";
import { generateZfsRoot } from "./zfs-root.ts";

export type Storage = Pick<
  System,
  "disks" | "luks" | "filesystems" | "pools" | "datasets" | "delegations" | "persisted" | "zfsRoot"
>;

/** Everything from partition tables up to persisted paths, each list in the order in which it can be made. */
export function generateStorage(context: Context): Storage {
  const layers = context.read<Layer[]>("storage", "layers");
  const disks = generateDisks(context);
  const { luks, filesystems } = generateLayers(context, layers);
  const pools = generatePools(context, layers);
  const datasets = generateDatasets(context, pools);
  checkDatasetReferences(context, pools, datasets);
  const mountpoints = collectMountpoints(layers, datasets);
  checkMountpoints(context, mountpoints, layers);
  checkSwapDevices(context, layers);
  return {
    disks,
    luks,
    filesystems,
    pools,
    datasets,
    delegations: generateDelegations(context),
    persisted: generatePersisted(context, mountpoints),
    zfsRoot: generateZfsRoot(context, layers),
  };
}
