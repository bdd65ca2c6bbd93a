// The disks of a pool that is imported: adding, replacing and growing them.

import type { Pool, Vdev } from "../../../generators/system/index.ts";
import type { Session } from "../../../target/session.ts";
import { lines, type Script, sh } from "../../../target/shell/script.ts";
import { type Block, describeContent, probeBlock } from "./blocks.ts";
import { DeviceForecast } from "./forecast.ts";
import type { Subject } from "./subject.ts";
import { changeVdevs, type FoundVdev, type Standing, type VdevChange } from "./vdevs.ts";

export interface Member {
  block: Block | null;
  /** The GUID of the device itself, from its label. */
  guid: string;
}

export async function probeMember(session: Session, device: string): Promise<Member> {
  // blkid knows a label only once it has some history, and never that of a cache or a spare.
  const label = sh`[ -b ${device} ] || exit 0
guid=$(blkid --probe --match-tag UUID_SUB --output value ${device}) || :
if [ -n "$guid" ]; then echo "$guid"; elif have zdb; then zdb -l ${device} | sed -n 's/^    guid: //p' | head -n 1; fi`;
  const [block, guid] = await Promise.all([probeBlock(session, device), session.read(`read ${device}`, label)]);
  return { block, guid: guid.trim() };
}

export function vdevWords({ role, layout, devices }: Vdev): string[] {
  return [...(role === "data" ? [] : [role]), ...(layout === "stripe" ? [] : [layout]), ...devices];
}

/** ZFS writes past the kernel's cache, which would go on showing a blank device. */
function onBlank(devices: readonly string[], script: Script): Script {
  return lines([...devices.map((device) => sh`require_blank ${device}`), script, sh`blockdev --flushbufs ${devices}`]);
}

function carryOut(change: VdevChange, subject: Subject): void {
  const { name } = subject;
  const update = (detail: string, script: Script): void => subject.change("update", [detail], script);
  switch (change.action) {
    case "replace":
    case "attach": {
      const { action, leaf, device } = change;
      const detail =
        action === "replace"
          ? `replace ${leaf.path} (${leaf.state}) with ${device}`
          : `mirror ${leaf.path} onto ${device}`;
      update(detail, onBlank([device], sh`zpool ${action} ${name} ${leaf.guid} ${device}`));
      break;
    }
    case "add": {
      const { vdev, weak } = change;
      if (weak) subject.requireConsent("the new vdev has less redundancy than the pool, which is lost with it");
      update(
        `add ${vdev.role}: ${vdev.layout} of ${vdev.devices.length}`,
        onBlank(vdev.devices, sh`zpool add -f ${name} ${vdevWords(vdev)}`),
      );
      break;
    }
    case "detach":
    case "remove": {
      const { action, leaf } = change;
      if (subject.hasConsent(`${leaf.path} is not declared, and stays in it until it is taken out`))
        update(`take out ${leaf.path}`, sh`zpool ${action} ${name} ${leaf.guid}`);
      break;
    }
    default:
      subject[change.action](change.reason);
  }
}

export function planPoolDisks(
  pool: Pool,
  found: FoundVdev[],
  members: Map<string, Member>,
  expands: boolean,
  subject: Subject,
): void {
  const { coming: devices, grown: grownDevices } = subject.planner.tell(DeviceForecast);
  const leaves = found.flatMap(({ role, places }) => places.flat().map((leaf) => ({ ...leaf, role })));
  const standingOf = (device: string): Standing => {
    const coming = devices.get(device);
    if (coming) return coming.opened ? "away" : "blank";
    const { block, guid } = members.get(device) ?? {};
    // A device that is gone has no label to read.
    const leaf = leaves.find((each) => (block ? each.guid === guid : each.path === device));
    if (leaf || !block) return leaf ?? "away";
    if (block.signatures.length === 0) return "blank";
    subject.refuse(`${device} holds ${describeContent(block.signatures)}, and is not in this pool`);
    return "away";
  };
  const standings = new Map([...members.keys()].map((device) => [device, standingOf(device)]));
  if (![...standings.values()].some((standing) => typeof standing === "object")) {
    subject.refuse("exists on other disks than the declared ones; to adopt it, declare it with no disks");
    return;
  }
  for (const change of changeVdevs(pool.vdevs, found, (device) => standings.get(device) ?? "away"))
    carryOut(change, subject);

  const growing = [...standings].flatMap(([device, standing]) => {
    const leaf = leaves.find(({ guid }) => typeof standing === "object" && guid === standing.guid);
    if (leaf?.state !== "ONLINE" && standing !== "blank") {
      const state = leaf?.state ?? "not there";
      if (state !== "AVAIL" && state !== "INUSE") subject.note(`${device} is ${state}`);
      return [];
    }
    return leaf && leaf.role !== "cache" && (expands || grownDevices.has(device)) ? [leaf.guid] : [];
  });
  if (growing.length > 0)
    subject.change("update", ["grow to fill its disks"], sh`zpool online -e ${pool.name} ${growing}`);
}
