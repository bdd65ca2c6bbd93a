// Ways of stacking block devices that cannot work.

import type { StorageLayer } from "../config/index.ts";
import type { Context } from "../context.ts";
import type { Dataset } from "../system/index.ts";
import { type Blocks, isZvol, stackOf } from "./stack.ts";

export function checkNesting(context: Context, layers: StorageLayer[], blocks: Blocks, datasets: Dataset[]): void {
  const { beneath, above, circular } = stackOf(blocks);
  const loop = circular.find(({ kind }) => kind === "array" || kind === "group");
  if (loop?.kind === "array" || loop?.kind === "group") {
    const { name } = loop.thing;
    context.invalid(
      [loop.kind === "array" ? "arrays" : "volumeGroups", name],
      `${name} needs a device that lies on itself`,
    );
  }
  checkNames(context, blocks);
  checkZvolContents(context, layers, new Set(above.flatMap(({ gives }) => gives)));

  const givers = new Map(
    [...beneath, ...above].flatMap(({ kind, gives }) => gives.map((each) => [each, kind] as const)),
  );
  for (const { name, device, partitions } of blocks.disks) {
    const at = ["disks", name, "device"];
    const giver = givers.get(device);
    const volume = datasets.find((dataset) => `/dev/zvol/${dataset.name}` === device);
    if (giver && layers.some((layer) => layer.device === device && layer.disk !== name)) {
      context.invalid(at, `${device} has content already, and cannot be disk ${name} too`);
    } else if (giver && giver !== "array" && partitions.length > 0) {
      context.invalid(at, `Linux shows no partitions of ${device}`, "give it `content` instead");
    } else if (volume && !volume.volume) context.invalid(at, `${volume.name} is not a volume`);
  }
}

/** A member of a pool is named after what it lies on. */
function checkNames(context: Context, blocks: Blocks): void {
  const seen = new Map<string, string[]>();
  for (const option of ["disks", "arrays", "volumeGroups"] as const) {
    for (const { name } of blocks[option]) {
      const other = seen.get(name);
      if (other)
        context.invalid([other, [option, name]], `\`${other[0]}\` and \`${option}\` both have a ${name}`, "rename one");
      seen.set(name, [option, name]);
    }
  }
}

/** Under memory pressure, ZFS needs memory to write what is being swapped out. */
function checkZvolContents(context: Context, layers: StorageLayer[], onZvols: ReadonlySet<string>): void {
  const report = (at: string[]) => context.invalid(at, "swap on a ZFS volume can lock up the host", "use a partition");
  for (const { content, device, origin } of layers) {
    if (!isZvol(device) && !onZvols.has(device)) continue;
    if (content.type === "swap") report(origin);
    if (content.type === "zfs")
      context.invalid(origin, "a pool on a ZFS volume of the same host can lock it up", "use a dataset");
  }
  for (const device of context.keys("systemd", "swaps")) {
    if (isZvol(device) && !layers.some((layer) => layer.device === device)) report(["systemd", "swaps", device]);
  }
}
