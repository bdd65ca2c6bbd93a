// Puts a dataset that has arrived in the place of the present one, which is renamed and never destroyed.

import type { Progress } from "../../applier/converge.ts";
import { keyScript } from "../../applier/resources/storage/dataset-keys.ts";
import { stateDirectory } from "../../applier/state/state.ts";
import { escapeUnitPath } from "../../compiler/escape/unit-name.ts";
import { fixedAtCreation } from "../../generators/storage/zfs-properties.ts";
import type { System } from "../../generators/system/index.ts";
import { asset } from "../../target/assets.ts";
import type { Session } from "../../target/session.ts";
import { lines, printable, Script, sh } from "../../target/shell/script.ts";
import { isRaw } from "./history.ts";
import type { Mount } from "./present.ts";
import type { Restoration } from "./restoration.ts";

export interface Keys {
  /** Opens the replica. */
  old: Buffer | null;
  /** Is to open the restored dataset. */
  new: Buffer | null;
}

const libraries = [
  "applier/run/batch.sh",
  "applier/resources/storage/blocks.sh",
  "applier/resources/persisted/persisted.sh",
  "operations/restore/swap.sh",
];
const belongsToTheData = /^(encryption|keyformat|keylocation|pbkdf2iters|volsize|canmount|mountpoint)$/;

function unitOf({ place }: Mount): string {
  return `${escapeUnitPath(place)}.mount`;
}

function keysScript({ staging, replica, snapshot, key, present }: Restoration, keys: Keys): Script {
  if (!isRaw(replica.history)) return key === "own" ? sh`zfs set keylocation=prompt ${staging}` : sh`:`;
  const differs = keys.new !== null && keys.old !== null && !keys.new.equals(keys.old);
  const location = present.properties.keylocation;
  return lines([
    sh`[ "$(value_of keystatus ${staging})" != unavailable ] || printf %b "$old_key" | zfs load-key -L prompt ${staging}`,
    key === "none" && sh`decrypt ${staging} ${snapshot.name}`,
    key === "parent's" && sh`[ "$(value_of encryptionroot ${staging})" != ${staging} ] || zfs change-key -i ${staging}`,
    key === "own" && differs && sh`printf %b "$new_key" | zfs change-key -o keyformat=passphrase ${staging}`,
    key === "own" && location !== undefined && sh`zfs set ${`keylocation=${location}`} ${staging}`,
  ]);
}

/** A stream has no properties. They come from the dataset that is replaced, and from the config. */
function propertiesOf({ dataset, present }: Restoration, { datasets }: System): Record<string, string> {
  const declared = datasets.find(({ name }) => name === dataset);
  return { ...(present.history ? present.properties : declared?.initial), ...declared?.properties };
}

function settingsScript(restoration: Restoration, system: System): Script {
  const { dataset, staging, present } = restoration;
  const properties = propertiesOf(restoration, system);
  const set = (name: string, value: string): Script =>
    sh`zfs set ${`${name}=${value === "0" && /(quota|reservation)$/.test(name) ? "none" : value}`} ${staging}`;
  const grants = [
    ...present.grants,
    ...system.delegations
      .filter((each) => each.dataset === dataset && !present.history)
      .flatMap(({ user, permissions }) => permissions.map((permission) => ({ user, permission }))),
  ];
  return lines([
    ...Object.entries(properties)
      .filter(([name]) => !fixedAtCreation.has(name) && !belongsToTheData.test(name))
      .map(([name, value]) => set(name, value)),
    // In this order, setting the mountpoint does not mount it, and nor does a boot before it is in place.
    sh`if [ "$(value_of type ${staging})" = filesystem ]; then
zfs set canmount=off ${staging}
${properties.mountpoint ? set("mountpoint", properties.mountpoint) : []}
zfs set canmount=noauto ${staging}
fi`,
    ...grants.map(({ user, permission }) => sh`zfs allow -u ${user} ${permission} ${staging}`),
  ]);
}

function remountScript({ present: { mounts } }: Restoration, { persisted }: System): Script {
  return lines(
    mounts
      .filter(({ source }) => !source.includes("@"))
      .flatMap((mount) => {
        const { place, type, source, part } = mount;
        const byHand = part === "/" ? ["mount_at", source, place] : ["bind_at", source, part, place];
        // The backup may be older than a persisted path.
        const points = persisted
          .filter(({ path }) => path === place)
          .map(
            ({ source, kind, owner, group, mode }) =>
              sh`make_point ${source} ${kind} ${`${owner}:${group ?? ""}`} ${mode}`,
          );
        return [...points, sh`remount ${place} ${unitOf(mount)} ${type === "zfs" ? byHand : "false"}`];
      }),
  );
}

function replaceScript(restoration: Restoration, system: System): Script {
  const { dataset, staging, aside, present, snapshots } = restoration;
  const { mounts } = present;
  const declared = system.datasets.find(({ name }) => name === dataset);
  const device = `/dev/zvol/${dataset}`;
  const foreign = mounts.filter(({ type }) => type !== "zfs");
  return lines([
    ...foreign.map((mount) => sh`has_unit ${unitOf(mount)} || fail ${`unmount ${mount.place} first`}`),
    sh`device=$(readlink -e ${device} || echo ${device})`,
    sh`! findmnt --source "$device" >/dev/null || fail ${`unmount the filesystem on ${device} first`}`,
    settingsScript(restoration, system),
    // As the source's own bookmarks do, these outlast the pruning of their snapshots.
    ...snapshots.map(({ name }) => sh`zfs bookmark ${`${staging}@${name}`} ${`${staging}#${name}`} 2>/dev/null || :`),
    sh`resume() {\n${remountScript(restoration, system)}\nstart_users\n}\ntrap resume EXIT`,
    sh`stop_users ${mounts.map(unitOf).join(" ")} "$device" ${mounts.map(({ place }) => place)}`,
    ...mounts.toReversed().map(({ place }) => sh`unmount ${place}`),
    sh`require_unmounted ${dataset}`,
    aside
      ? sh`zfs rename ${dataset} ${aside}
zfs rename ${staging} ${dataset} || { zfs rename ${aside} ${dataset}; exit 1; }
set_canmount noauto ${aside}`
      : sh`zfs rename ${staging} ${dataset}`,
    sh`set_canmount ${propertiesOf(restoration, system).canmount ?? "on"} ${dataset}\nadopt_children ${dataset}`,
    aside !== null && sh`retire ${aside}`,
    ...[...new Set(present.grants.map(({ user }) => user))].map(
      (user) => aside !== null && sh`zfs unallow -u ${user} ${aside}`,
    ),
    declared?.encryption ? keyScript(declared, sh`printf %b "$new_key"`) : false,
    mounts.length === 0 && sh`mount_dataset ${dataset}`,
  ]);
}

/** It runs under the lock of `apply`, and goes on if the connection drops. */
export async function swap(
  session: Session,
  restoration: Restoration,
  { system, keys, onProgress }: { system: System; keys: Keys; onProgress: Progress },
): Promise<void> {
  const { dataset, staging, beside } = restoration;
  const script = lines([
    ...libraries.map((name) => new Script(asset(name))),
    sh`old_key=${printable(keys.old ?? Buffer.alloc(0))} new_key=${printable(keys.new ?? Buffer.alloc(0))}`,
    sh`exec 3>&1\nbegin ${stateDirectory}\nset -e`,
    sh`[ "$(value_of mounted ${staging})" != yes ] || zfs unmount ${staging}`,
    keysScript(restoration, keys),
    beside ? sh`retire ${staging}\nzfs rename ${staging} ${beside}` : replaceScript(restoration, system),
  ]);
  const result = await session.exec(script, (line) => {
    if (line) onProgress(line === "@waiting" ? "wait for another hostc run on this host" : line);
  });
  if (result.status !== 0) throw session.failure(`put the restored ${dataset} in place`, result);
}
