import { luksHeader } from "../../../generators/storage/capacity.ts";
import { holdersOf } from "../../../generators/storage/stack.ts";
import type { Luks, System } from "../../../generators/system/index.ts";
import type { Session } from "../../../target/session.ts";
import { lines, type Script, sh } from "../../../target/shell/script.ts";
import { type Block, leastGrowth, probeBlock } from "./blocks.ts";
import { DeviceForecast } from "./forecast.ts";
import { Formatting } from "./formatted.ts";
import { hasHeaderCopy, headerAdvice, planHeaderCopy, setHeaderAside } from "./luks-header.ts";
import { type ExtraKey, planExtraKeys, probeExtraKeys } from "./luks-keys.ts";
import type { Subject } from "./subject.ts";

interface Facts {
  block: Block | null;
  /** The device mapper's id of the volume's name: "none" if it has no id, and "" if the name is free. */
  mapping: string;
  /** Where on its device the open volume ends. */
  end: number | null;
  hasKeyFile: boolean;
  extraKeys: ExtraKey[];
  hasHeaderCopy: boolean;
  /** It is blank, and what it is a member of runs without it. */
  isSpared: boolean;
}

export function hasFile(session: Session, path: string | null): Promise<boolean> | boolean {
  return path !== null && session.test(`look for ${path}`, sh`[ -s ${path} ]`);
}

/** `key` prints the passphrase. */
export function formatScript({ device, uuid, formatArgs }: Luks, key: Script): Script {
  return sh`if ! carries ${device} ${uuid}; then
  require_blank ${device}
  ${key} | cryptsetup luksFormat --batch-mode --type luks2 --uuid ${uuid} ${formatArgs} --key-file - ${device}
fi`;
}

export function openScript({ device, name }: Luks, key: Script): Script {
  return sh`${key} | cryptsetup open --allow-discards --key-file - ${device} ${name}`;
}

function testScript({ device }: Luks, key: Script): Script {
  return sh`${key} | cryptsetup open --test-passphrase --key-file - ${device}`;
}

function holderRuns(session: Session, { name }: Luks, { pools, arrays, btrfs }: System): Promise<boolean> {
  const mapped = `/dev/mapper/${name}`;
  const tests = [
    ...pools
      .filter(({ vdevs }) => vdevs.some(({ devices }) => devices.includes(mapped)))
      .map((pool) => sh`grep -qsxE 'ONLINE|DEGRADED' /proc/spl/kstat/zfs/${pool.name}/state ||`),
    ...arrays
      .filter(({ members, level }) => members.includes(mapped) && level !== "raid0")
      .map(({ device }) => sh`blockdev --getsz ${device} | grep -qvx 0 ||`),
    ...btrfs.filter(({ members }) => members.includes(mapped)).map(({ uuid }) => sh`[ -d /sys/fs/btrfs/${uuid} ] ||`),
  ];
  return session.test(`look at what lies on ${name}`, lines([...tests, sh`false`]));
}

export async function probeLuks(session: Session, volume: Luks, system?: System): Promise<Facts> {
  const { name, device, keyFile } = volume;
  const look = sh`[ -b /dev/mapper/${name} ] || exit 0
node=$(readlink -f /dev/mapper/${name})
read -r id <"/sys/class/block/\${node##*/}/dm/uuid"
echo "\${id:-none}"
cryptsetup status ${name} || :`;
  const [block, status, hasKeyFile, extraKeys, hasCopy] = await Promise.all([
    probeBlock(session, device),
    session.read(`look at /dev/mapper/${name}`, look),
    hasFile(session, keyFile),
    probeExtraKeys(session, volume),
    hasHeaderCopy(session, volume),
  ]);
  const isSpared =
    system !== undefined && block?.signatures.length === 0 && (await holderRuns(session, volume, system));
  const [offset, size] = ["offset", "size"].map((field) =>
    Number(new RegExp(`^ *${field}: *(\\d+)`, "m").exec(status)?.[1]),
  );
  // Checksums take a share of the device that the status does not tell.
  const end = offset && size && !/^ *integrity:/m.test(status) ? (offset + size) * 512 : null;
  return { block, mapping: status.split("\n")[0] ?? "", end, hasKeyFile, extraKeys, hasHeaderCopy: hasCopy, isSpared };
}

/** One passphrase opens all system disks, so a new one gets only a passphrase that opens another. */
function siblingCheck(volume: Luks, key: Script, { luks }: System): Script {
  const tries = luks
    .filter((other) => other.system && other !== volume)
    .map((other) => sh`${testScript(other, key)} ||`);
  return lines([...tries, sh`fail 'the passphrase opens no other system disk'`]);
}

export function planLuks(volume: Luks, facts: Facts, subject: Subject): void {
  const { name, device, uuid, keyFile } = volume;
  const { planner, situation } = subject;
  const mapped = `/dev/mapper/${name}`;
  const verdict = subject.judge(device, facts.block, uuid);
  if (verdict === "absent") subject.defer(`${device} is not there`);
  if (verdict === "absent" || verdict === "foreign") return;
  const isOpen = facts.mapping.includes(uuid.replaceAll("-", ""));
  // The volume of a disk that is being replaced stays open, under another name, for as long as it is copied from.
  const succeeds =
    facts.mapping.startsWith("CRYPT-") && subject.isKnown && holdersOf(mapped, situation.system).length > 0;
  if (facts.mapping !== "" && !isOpen && !succeeds) {
    subject.refuse(`${mapped} is already another volume`);
    return;
  }
  if (volume.system && !isOpen && !subject.ownsSystemDisks) {
    subject.defer("is closed; a system disk is opened at boot");
    return;
  }
  const formatting = new Formatting(subject, [device], uuid);
  // The successor of a dead member has nothing to lose, and whatever lies in it is judged by itself.
  const isSuccessor = facts.isSpared || formatting.isOnNewDevices;
  if (verdict === "blank" && !isSuccessor) formatting.begin(headerAdvice(volume));
  else formatting.record();
  const storesKey = keyFile !== null && (verdict === "blank" || !facts.hasKeyFile);
  const key = (): Script =>
    keyFile === null || storesKey
      ? planner.printSecret(volume.passphrase, `the passphrase of ${name}`)
      : sh`cat ${keyFile}`;
  if (!isOpen || storesKey) {
    const print = key();
    const script = lines([
      verdict === "blank" &&
        volume.system &&
        situation.scope !== "install" &&
        siblingCheck(volume, print, situation.system),
      verdict === "blank" && lines([setHeaderAside(volume), formatScript(volume, print)]),
      verdict === "unseen" && formatting.unlessSeen(uuid, formatScript(volume, print)),
      facts.mapping !== "" &&
        !isOpen &&
        sh`dmsetup rename ${name} ${`${name}-before-${uuid.slice(0, 8)}`}\nudevadm settle`,
      isOpen ? testScript(volume, print) : openScript(volume, print),
      storesKey && sh`${print} | keep_key ${keyFile}`,
    ]);
    const detail = verdict === "blank" ? `on ${device}` : isOpen ? `store its key in ${keyFile}` : "open it";
    subject.change(verdict === "blank" ? "create" : "update", [detail], script);
  }
  const outer = planner.ask(DeviceForecast).sizeOf(device) ?? facts.block?.size;
  if (!isOpen)
    planner.tell(DeviceForecast).coming.set(mapped, { opened: verdict !== "blank", size: outer && outer - luksHeader });
  else if (
    facts.end !== null &&
    (planner.ask(DeviceForecast).grown.has(device) || (outer ?? 0) - facts.end >= leastGrowth)
  ) {
    subject.change("update", ["grow to fill its device"], sh`${key()} | cryptsetup resize --key-file - ${name}`);
    planner.tell(DeviceForecast).grown.set(mapped, outer && outer - luksHeader);
  }
  planExtraKeys(volume, facts.extraKeys, key, subject);
  planHeaderCopy(volume, facts.hasHeaderCopy, isOpen, subject);
}
