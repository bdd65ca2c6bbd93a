import { type BatchSize, hostsInBatch } from "../apply/waves.ts";

export interface Rebooting {
  name: string;
  /** The hosts that must be up while it is unlocked. */
  needs: readonly string[];
}

/**
 * No batch holds a host together with one that it needs. Those that are needed go last, so that one which does not come
 * back finds the others up.
 */
export function batchesOf<T extends Rebooting>(hosts: readonly T[], batch: BatchSize): T[][] {
  const size = hostsInBatch(batch, hosts.length);
  const needed = new Set(hosts.flatMap(({ needs }) => needs));
  const clash = (a: T, b: T): boolean => a.needs.includes(b.name) || b.needs.includes(a.name);
  const batches: T[][] = [];
  for (const host of hosts.toSorted((a, b) => Number(needed.has(a.name)) - Number(needed.has(b.name)))) {
    const last = batches.at(-1);
    if (last && last.length < size && !last.some((other) => clash(host, other))) last.push(host);
    else batches.push([host]);
  }
  return batches;
}
