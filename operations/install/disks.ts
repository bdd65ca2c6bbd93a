import { partitionScript } from "../../applier/resources/storage/disks.ts";
import { asset } from "../../target/assets.ts";
import type { Session } from "../../target/session.ts";
import { lines, printable, Script, sh } from "../../target/shell/script.ts";
import type { DiskSurvey } from "./survey.ts";

/** Where the new system is mounted in the installer. */
export const newRoot = "/mnt";

export function withLibraries(script: Script, passphrase: Buffer | null = null): Script {
  return lines([
    ...["applier/resources/storage/blocks.sh", "operations/install/disks.sh"].map((name) => new Script(asset(name))),
    passphrase !== null && sh`passphrase=${printable(passphrase)}`,
    script,
  ]);
}

/** The host's id goes first, since ZFS marks every pool that it touches with it. */
export async function prepare(session: Session, hostId: string): Promise<void> {
  const script = sh`let_go\nzgenhostid -f ${hostId}\nmodprobe zfs`;
  await session.read("load ZFS", withLibraries(script));
}

/** What differs between a root on ZFS and any other, once it is mounted at `newRoot`. */
export interface MountedRoot {
  /** Where the boot files are kept, in the new system. */
  store: string;
  /** Puts the system on the boot menu. It runs inside the system. */
  seal: Script;
  /** Runs before the disks are let go. */
  finish: Script;
}

/** Wipes the disks, and gives them their tables. */
export async function wipeDisks(session: Session, wiped: readonly DiskSurvey[]): Promise<void> {
  const tables = wiped.filter(({ disk }) => disk.partitions.length > 0);
  const script = lines([
    ...wiped.map(({ disk }) => sh`wipe_disk ${disk.device}`),
    ...tables.map(({ disk, facts }) =>
      lines([partitionScript(disk, facts?.size ?? 0), sh`wipe_partitions ${disk.device}`]),
    ),
    sh`udevadm settle`,
  ]);
  await session.read("partition the disks", withLibraries(script));
}

export async function closeDisks(session: Session, { finish }: MountedRoot): Promise<void> {
  await session.read("close the disks", withLibraries(sh`${finish}\nlet_go`));
}
