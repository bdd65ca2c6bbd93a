// The keys that a host has stored go with its root. From then on, only the declared passphrases open the data that stays.

import { printKey } from "../../applier/resources/passphrase/encrypted.ts";
import { findMismatches } from "../../applier/resources/passphrase/mismatches.ts";
import { poolOf } from "../../applier/resources/storage/zfs.ts";
import { partitionDevice } from "../../generators/storage/stack.ts";
import type { System } from "../../generators/system/index.ts";
import type { Secrets } from "../../target/secrets/secrets.ts";
import type { Session } from "../../target/session.ts";
import { lines, sh } from "../../target/shell/script.ts";
import type { WipeOptions } from "./checks/disks.ts";
import type { Problem } from "./checks/problem.ts";
import { withLibraries } from "./disks.ts";
import type { DiskSurvey } from "./survey.ts";

/** The system with only the encrypted things that outlive the install, and that will have no stored key. */
function keptOf(system: System, wiped: readonly DiskSurvey[], { keepData, wipe }: WipeOptions): System {
  const gone = new Set(
    wiped.flatMap(({ disk }) => [disk.device, ...disk.partitions.map(({ uuid }) => partitionDevice(uuid))]),
  );
  for (const { name, device } of system.luks) if (gone.has(device)) gone.add(`/dev/mapper/${name}`);
  const losesKey = ({ keyFile }: { keyFile: string | null }): boolean => !keepData || keyFile === null;
  const kept = system.pools.filter(({ name, system: isSystem, vdevs }) => {
    const members = vdevs.flatMap(({ devices }) => devices);
    return !isSystem && !wipe.includes(name) && (members.length === 0 || members.some((each) => !gone.has(each)));
  });
  const datasets = system.datasets.filter(
    ({ name, encryption }) => encryption && losesKey(encryption) && kept.some((pool) => pool.name === poolOf(name)),
  );
  return {
    ...system,
    luks: system.luks.filter((volume) => !volume.system && !gone.has(volume.device) && losesKey(volume)),
    pools: kept.filter((pool) => datasets.some(({ name }) => poolOf(name) === pool.name)),
    datasets,
  };
}

/** In the installer. It opens volumes and imports pools only for reading, and lets go of them again. */
export async function checkKeptKeys(
  session: Session,
  { system, secrets, ...wipeOptions }: WipeOptions & { system: System; secrets: Secrets },
  wiped: readonly DiskSurvey[],
): Promise<Problem[]> {
  const kept = keptOf(system, wiped, wipeOptions);
  if (kept.luks.length + kept.datasets.length === 0) return [];
  const members = kept.pools.flatMap(({ vdevs }) => vdevs.flatMap(({ devices }) => devices));
  const openings = kept.luks
    .filter(({ name }) => members.includes(`/dev/mapper/${name}`))
    .map(async ({ name, device, passphrase }) => {
      const key = await secrets.lineAtHand(passphrase);
      return key !== null && sh`${printKey(key)} | cryptsetup open --readonly --key-file - ${device} ${name} || :`;
    });
  // What does not open or import is either named below, or is not there yet.
  const reach = lines([
    sh`let_go\nmodprobe zfs`,
    ...(await Promise.all(openings)),
    sh`udevadm settle`,
    ...kept.pools.map(({ name }) => sh`zpool import -f -N -o readonly=on -o cachefile=none ${name} || :`),
  ]);
  await session.read("look at the encrypted data", withLibraries(reach));
  const mismatches = await findMismatches(session, kept, secrets);
  await session.read("let go of the encrypted data", withLibraries(sh`let_go`));
  return mismatches.map(({ kind, name }) => ({
    check: "passphrase",
    message: `the declared passphrase does not open the ${kind} ${name}, and the new system would have no other key to it. Declare the one that does, or run \`hostc passphrase\` on the old system first`,
  }));
}
