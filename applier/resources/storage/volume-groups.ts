import { sum } from "../../../generators/storage/capacity.ts";
import type { VolumeGroup } from "../../../generators/system/index.ts";
import type { Session } from "../../../target/session.ts";
import { lines, type Script, sh } from "../../../target/shell/script.ts";
import { rowsOf } from "../../plan/output.ts";
import { type Block, leastGrowth, probeBlocks, sameId } from "./blocks.ts";
import { DeviceForecast } from "./forecast.ts";
import { Formatting } from "./formatted.ts";
import { type FoundVolume, isRedundant, planVolumes, type Room } from "./logical-volumes.ts";
import type { Subject, Verdict } from "./subject.ts";

interface PhysicalVolume {
  uuid: string;
  group: string;
  size: number;
  free: number;
  missing: boolean;
}

interface Facts {
  blocks: (Block | null)[];
  /** All on the host; null without LVM to ask. */
  physical: PhysicalVolume[] | null;
  volumes: Map<string, FoundVolume>;
}

export async function probeGroup(session: Session, { name, members }: VolumeGroup): Promise<Facts> {
  const report = sh`--noheadings --units b --nosuffix --separator , -o`;
  const look = sh`have lvm || exit 0
pvs ${report} pv_uuid,vg_name,pv_size,pv_free,pv_missing
echo ==
lvs --select vg_name=${name} ${report} lv_name,segtype,lv_size,lv_active_locally,lv_health_status`;
  const [blocks, output] = await Promise.all([
    probeBlocks(
      session,
      members.map(({ device }) => device),
    ),
    session.read(`read the volume group ${name}`, look),
  ]);
  const [physical = [], logical = []] = output.split(/^==\n/m).map((part) => rowsOf(part.replace(/^ +/gm, ""), ","));
  return {
    blocks,
    physical:
      output === ""
        ? null
        : physical.map(([uuid = "", group = "", size, free, missing]) => ({
            uuid,
            group,
            size: Number(size),
            free: Number(free),
            missing: Boolean(missing),
          })),
    volumes: new Map(
      logical.map(([name = "", type = "", size, active, health]) => [
        name,
        { type, size: Number(size), active: Boolean(active), partial: health === "partial" },
      ]),
    ),
  };
}

function pvcreate({ device, uuid }: VolumeGroup["members"][number]): Script {
  return sh`require_blank ${device}\npvcreate --norestorefile --uuid ${uuid.replaceAll("-", "")} ${device}`;
}

/**
 * It waits for the copy, since the next boot would not open a volume that the old device lies in.
 * The device is looked up late, because that volume is renamed first.
 */
function moveScript(group: string, from: PhysicalVolume, to: string): Script {
  return sh`old=$(pvs --noheadings -o pv_name --select pv_uuid=${from.uuid} | sed 's/^ *//; s/ *$//')
${from.free < from.size ? sh`pvmove --interval 2 "$old" ${to}` : []}
vgreduce ${group} "$old"`;
}

/** Each new device takes over from one that has left the config, if it holds enough. Answers with those that go. */
function planMoves(
  leavers: readonly PhysicalVolume[],
  replacements: readonly { device: string; size: number }[],
  subject: Subject,
): PhysicalVolume[] {
  const going: PhysicalVolume[] = [];
  for (const [i, leaver] of leavers.entries()) {
    const replacement = replacements[i];
    if (!replacement || replacement.size <= leaver.size - leaver.free) continue;
    const detail = `put ${replacement.device} in the place of one that is gone from the config`;
    subject.change("update", [detail], moveScript(subject.name, leaver, replacement.device));
    going.push(leaver);
  }
  if (going.length < leavers.length)
    subject.note("has a physical volume that is not declared; `pvmove` and `vgreduce` take one out");
  return going;
}

/** Answers with the room that the group will have, or with nothing if its volumes have to stay as they are. */
function planMembers(group: VolumeGroup, facts: Facts, verdicts: Verdict[], subject: Subject): Room | undefined {
  const { name, members } = group;
  const { grown: grownDevices } = subject.planner.tell(DeviceForecast);
  const present = facts.physical?.filter((each) => each.group === name) ?? [];
  const joined = members.map(({ uuid }) => present.find((each) => sameId(each.uuid, uuid)));
  const sizes = members.map(
    ({ device }, i) => subject.planner.ask(DeviceForecast).sizeOf(device) ?? facts.blocks[i]?.size ?? Number.NaN,
  );
  const newcomers = members.filter((_, i) => !joined[i]);
  const paths = newcomers.map(({ device }) => device);
  const prepare = lines(members.map((member, i) => verdicts[i] === "blank" && pvcreate(member)));
  const lacksOne = present.some(({ missing }) => missing);
  if (lacksOne && newcomers.length === 0) {
    subject.defer("lacks a physical volume; declare a new one in its place");
    return undefined;
  }
  if (lacksOne) {
    const redundant = [...facts.volumes]
      .filter(([, { type }]) => isRedundant(type))
      .map(([volume]) => `${name}/${volume}`);
    // Without --force, vgreduce stops at a volume that had its only copy on the lost device.
    const mend = redundant.map(
      (volume) => sh`lvchange --activate y --activationmode degraded ${volume}\nlvconvert --yes --repair ${volume}`,
    );
    const script = lines([prepare, sh`vgextend ${name} ${paths}`, ...mend, sh`vgreduce --removemissing ${name}`]);
    subject.change(
      "update",
      paths.map((path) => `rebuild what it has lost on ${path}`),
      script,
    );
    return undefined;
  }
  if (present.length === 0)
    subject.change(
      "create",
      paths.map((path) => `on ${path}`),
      lines([prepare, sh`vgcreate ${name} ${paths}`]),
    );
  else if (paths.length > 0)
    subject.change(
      "update",
      paths.map((path) => `add ${path}`),
      lines([prepare, sh`vgextend ${name} ${paths}`]),
    );
  const replacements = members.flatMap(({ device }, i) => (joined[i] ? [] : [{ device, size: sizes[i] ?? 0 }]));
  const leavers = present.filter((each) => !joined.includes(each));
  const losses = planMoves(leavers, replacements, subject).map(({ size }) => -size);

  const gains = members.map(({ device }, i) => {
    const [own, size = 0] = [joined[i], sizes[i]];
    if (!own) return size;
    if (!grownDevices.has(device) && size - own.size < leastGrowth) return 0;
    subject.change("update", [`grow to fill ${device}`], sh`pvresize ${device}`);
    return grownDevices.has(device) && grownDevices.get(device) === undefined ? Number.NaN : size - own.size;
  });
  return {
    total: sum([...present.map(({ size }) => size), ...gains, ...losses]),
    free: sum([...present.map(({ free }) => free), ...gains, ...losses]),
  };
}

export function planGroup(group: VolumeGroup, facts: Facts, subject: Subject): void {
  const { name, members } = group;
  const verdicts = members.map(({ device, uuid }, i) => subject.judge(device, facts.blocks[i] ?? null, uuid));
  if (verdicts.includes("foreign")) return;
  const isOwn = (each: PhysicalVolume): boolean => members.some(({ uuid }) => sameId(uuid, each.uuid));
  const stray = facts.physical?.find((each) => isOwn(each) && each.group !== "" && each.group !== name);
  const namesakes = facts.physical?.filter((each) => each.group === name) ?? [];
  if (stray) {
    subject.refuse(`one of its devices is in the volume group ${stray.group}`);
  } else if (namesakes.length > 0 && !namesakes.some(isOwn)) {
    subject.refuse("exists on other devices than the declared ones");
  } else if (facts.physical === null && verdicts.includes("ours")) {
    subject.defer("cannot be read until LVM is installed; apply again");
  } else {
    // A physical volume in no group is what a run leaves that was cut short.
    const devices = members.map(({ device }) => device);
    const isWhole = subject.canBeMade(devices, verdicts, "ours");
    const formatting = new Formatting(subject, devices);
    if (namesakes.length > 0) formatting.record();
    else if (isWhole) formatting.begin("see vgcfgrestore(8), and the copies in /etc/lvm/backup");
    planVolumes(group, facts.volumes, isWhole ? planMembers(group, facts, verdicts, subject) : undefined, subject);
  }
}
