// What a restore does on a backup server.
import { basename } from "node:path/posix";
import { asset } from "../../target/assets.ts";
import type { Session } from "../../target/session.ts";
import { lines, Script, sh } from "../../target/shell/script.ts";
import type { Choice, Divergence } from "./choose.ts";
import { isRaw } from "./history.ts";

/** The flags that send a replica as its source had it. */
export function sendFlags({ replica }: Choice): string {
  return isRaw(replica.history) ? "-w" : "-Lc";
}

/** Reads every block of the snapshot, which has ZFS compare it with its checksum, and checks the stream. */
export async function readThrough(server: Session, choice: Choice): Promise<void> {
  const snapshot = `${choice.replica.name}@${choice.snapshot.name}`;
  const script = sh`report=$({ { zfs send ${sendFlags(choice)} ${snapshot} 4>&- || echo @failed >&4; } | zstream dump; } 4>&1)
case $report in
*@failed*) exit 1 ;;
*differs*) fail 'its stream has a wrong checksum' ;;
*'END checksum'*) ;;
*) fail 'its stream is incomplete' ;;
esac`;
  await server.read(`read ${snapshot} to its end`, script);
}

/** No host has a name that starts with a dot, so nothing prunes here, and no backup account has rights here. */
export function asideOf(root: string, replica: string, stamp: string): string {
  return `${root}/.set-aside/${replica.slice(root.length + 1).replaceAll("/", "-")}-${stamp}`;
}

/**
 * The new replica is a promoted clone, so it takes no space and has the snapshots up to the base.
 * The later ones stay with `aside`.
 */
export async function setAside(server: Session, { replica, base }: Divergence, aside: string): Promise<void> {
  const { name, history } = replica;
  const holder = aside.slice(0, aside.lastIndexOf("/"));
  const script = lines([
    new Script(asset("applier/resources/storage/blocks.sh")),
    sh`trap : HUP PIPE`,
    sh`has_dataset ${holder} || zfs create -o mountpoint=none -o canmount=off -o readonly=on -o volmode=none ${holder}`,
    history.resumeToken !== null && sh`zfs receive -A ${name}`,
    sh`zfs rename ${name} ${aside}`,
    ...(base
      ? [
          sh`zfs clone ${`${aside}@${base.name}`} ${name}`,
          sh`zfs promote ${name}`,
          ...history.children.map((child) => sh`zfs rename ${`${aside}/${basename(child)}`} ${child}`),
        ]
      : []),
  ]);
  await server.read(`set ${name} aside`, script);
}
