import type { ConfigReader } from "../config/index.ts";
import { lineage } from "../storage/zfs-names.ts";
import type { System } from "../system/index.ts";

/** The declared, mounted datasets whose loss would be a loss of data. `root` is where a server keeps its replicas. */
export function dataDatasets({ read, keys }: ConfigReader, system: System, root: string | null): string[] {
  const datasets = new Map(system.datasets.map((dataset) => [dataset.name, dataset]));
  const ownMountpoint = (name: string) => {
    const dataset = datasets.get(name);
    return dataset?.properties.mountpoint ?? dataset?.initial.mountpoint;
  };
  const isMounted = (name: string) => {
    const dataset = datasets.get(name);
    // Where nothing sets a mountpoint, as in an adopted pool, ZFS's default is to mount.
    const inherited = lineage(name).map(ownMountpoint).filter(Boolean).at(-1);
    return !dataset?.volume && dataset?.properties.canmount !== "off" && inherited !== "none";
  };
  // zroot/keep is for what should survive a boot but is not worth a backup.
  const notData = new Set([root, read("zfsRoot", "enable") ? "zroot/keep" : null]);
  return keys("datasets").filter((name) => isMounted(name) && !notData.has(name));
}
