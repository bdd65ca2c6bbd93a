// The system disks of `zfsRoot`, in the installer.

import { bootStore, sealScript, treeDataset } from "../../applier/generations/records.ts";
import { createScript as createDataset } from "../../applier/resources/storage/datasets.ts";
import { mkfsScript } from "../../applier/resources/storage/filesystems.ts";
import { formatScript, openScript } from "../../applier/resources/storage/luks.ts";
import { createScript as createPool } from "../../applier/resources/storage/pools.ts";
import { partitionDevice } from "../../generators/storage/stack.ts";
import type { System, ZfsRoot } from "../../generators/system/index.ts";
import { Failure } from "../../target/failure.ts";
import type { Session } from "../../target/session.ts";
import { lines, type Script, sh } from "../../target/shell/script.ts";
import { type MountedRoot, newRoot, withLibraries } from "./disks.ts";
import type { DiskSurvey } from "./survey.ts";

type OnZfs = System & { zfsRoot: ZfsRoot };

const key = sh`printf %b "$passphrase"`;

export function isOnZfs(system: System): system is OnZfs {
  return system.zfsRoot !== null;
}

/** Makes the system's volumes, ESPs and pool. */
export async function makePool(session: Session, system: OnZfs, passphrase: Buffer | null): Promise<void> {
  const { pool: name, encryption } = system.zfsRoot;
  const pool = system.pools.find((each) => each.name === name);
  if (!pool) throw new Failure(`the pool ${name} is not declared`);
  const root = system.datasets.find((dataset) => dataset.name === name);
  const essential = system.datasets.filter((dataset) =>
    ["system", "keep", "save"].some((each) => dataset.name === `${name}/${each}`),
  );
  const script = lines([
    ...system.luks
      .filter((volume) => volume.system)
      .flatMap((volume) => [formatScript(volume, key), openScript(volume, key)]),
    ...system.filesystems.filter((filesystem) => filesystem.system).map(mkfsScript),
    createPool(pool, root, encryption === "native" ? key : undefined, ["-o", "cachefile=none"]),
    ...essential.map((dataset) => createDataset(dataset, undefined)),
  ]);
  await session.read("make the system disks", withLibraries(script, passphrase));
}

/** Opens the system's pool as it is. Only an ESP that has been lost is made anew. */
export async function openPool(
  session: Session,
  system: OnZfs,
  kept: readonly DiskSurvey[],
  passphrase: Buffer | null,
): Promise<void> {
  const { pool, encryption } = system.zfsRoot;
  const present = new Set(kept.flatMap(({ disk }) => disk.partitions.map(({ uuid }) => partitionDevice(uuid))));
  const volumes = system.luks.filter(({ device }) => present.has(device));
  const members = (system.pools.find(({ name }) => name === pool)?.vdevs ?? [])
    .flatMap(({ devices }) => devices)
    .filter((device) => present.has(device) || volumes.some(({ name }) => device === `/dev/mapper/${name}`));
  const wrong = sh`fail 'the passphrase does not open the disks, which are as they were'`;
  const script = lines([
    ...volumes.map((volume) => sh`${openScript(volume, key)} || ${wrong}`),
    sh`zpool import -f -N -o cachefile=none ${members.flatMap((device) => ["-d", device])} ${pool}`,
    encryption === "native" && sh`${key} | zfs load-key -L prompt ${pool} || ${wrong}`,
    ...system.filesystems.filter(({ device }) => present.has(device)).map(mkfsScript),
  ]);
  await session.read("open the system disks", withLibraries(script, passphrase));
}

/** Makes and mounts the tree of the next generation. */
export async function mountTree(session: Session, system: OnZfs): Promise<MountedRoot> {
  const { pool } = system.zfsRoot;
  const mount = (dataset: string, place: string): Script =>
    sh`mkdir -p ${place}\nmount.zfs -o zfsutil ${`${pool}/${dataset}`} ${place}`;
  const script = sh`${mount("keep", "/run/hostc/keep")}
number=$(($(cat ${bootStore.replace("/persist", "/run/hostc/keep")}/last 2>/dev/null || echo 0) + 1))
umount /run/hostc/keep
tree=${pool}/system/tree-$number
if has_dataset "$tree"; then zfs destroy "$tree"; fi
zfs create -o mountpoint=legacy -o sync=disabled "$tree"
mount -t zfs "$tree" ${newRoot}
${mount("keep", `${newRoot}/persist`)}
${mount("save", `${newRoot}/persist/save`)}
free_pools
echo "$number"`;
  const number = Number(await session.read("mount the new system", withLibraries(script)));
  const tree = treeDataset(pool, number);
  return { store: bootStore, seal: sealScript(system, tree, number, "install"), finish: sh`zfs inherit sync ${tree}` };
}

/** Gives the new tree the old system's accounts that packages made, so that kept files keep their owners. */
export async function keepAccounts(session: Session, { zfsRoot, users, groups }: OnZfs): Promise<string> {
  const declared = [...users, ...groups].map(({ name }) => name).join(" ");
  const script = sh`keep_accounts ${zfsRoot.pool} ${newRoot + bootStore} ${declared}`;
  return session.read("carry over the old system's accounts", withLibraries(script));
}
