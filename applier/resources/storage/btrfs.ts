import { dirname } from "node:path/posix";
import { placesOfBlocks } from "../../../generators/storage/stack.ts";
import type { Btrfs } from "../../../generators/system/index.ts";
import type { Session } from "../../../target/session.ts";
import { lines, type Script, sh } from "../../../target/shell/script.ts";
import { rowsOf } from "../../plan/output.ts";
import { MountForecast } from "../mount-forecast.ts";
import { type Block, leastGrowth, probeBlocks } from "./blocks.ts";
import { DeviceForecast } from "./forecast.ts";
import { Formatting } from "./formatted.ts";
import type { Subject, Verdict } from "./subject.ts";

interface Facts {
  blocks: (Block | null)[];
  /** Each member's superblock, by field. */
  supers: Map<string, string>[];
  /** Some device carries it. */
  exists: boolean;
  /** What can be known only while it is mounted. */
  mounted: { profiles: string[]; subvolumes: string[]; busy: boolean } | null;
}

/** Runs a script at the top level, through a mount that nobody else sees and that ends with it. */
function atTop(device: string, script: Script, options = "subvolid=5"): Script {
  return sh`unshare --mount sh -ec ${sh`mount -t btrfs -o ${options} ${device} /mnt\ncd /mnt\n${script}`.source}`;
}

export async function probeBtrfs(session: Session, { name, uuid, members }: Btrfs): Promise<Facts> {
  const read = (script: Script): Promise<string> => session.read(`read the btrfs ${name}`, script);
  const dump = (device: string): Script =>
    sh`have btrfs && [ -b ${device} ] || exit 0\nbtrfs inspect-internal dump-super ${device} | grep -E '^(num_devices|dev_item.(devid|total_bytes))' || :`;
  // A second mount of what is mounted already writes nothing.
  const look = sh`cd /sys/fs/btrfs/${uuid} 2>/dev/null || exit 0
cat exclusive_operation
for each in allocation/data/*/total_bytes; do [ "$(cat "$each")" = 0 ] || printf '%s ' "\${each%/*}"; done
echo
set -- devices/*
unshare --mount sh -ec 'mount -t btrfs -o subvolid=5 "$1" /mnt; btrfs subvolume list /mnt' sh "/dev/\${1##*/}"`;
  const [blocks, dumps, exists, output] = await Promise.all([
    probeBlocks(session, members),
    Promise.all(members.map((device) => read(dump(device)))),
    session.test(`look for the btrfs ${name}`, sh`[ -e /dev/disk/by-uuid/${uuid} ]`),
    read(look),
  ]);
  const [operation, profiles = "", ...listed] = output.split("\n");
  const subvolumes = listed.flatMap((line) => / path (.*)/.exec(line)?.[1] ?? []);
  return {
    ...{ blocks, exists },
    supers: dumps.map((text) => new Map(rowsOf(text, /\s+/).map(([field = "", value = ""]) => [field, value]))),
    mounted:
      output === "" ? null : { profiles: profiles.match(/\w+(?= )/g) ?? [], subvolumes, busy: operation !== "none" },
  };
}

function metadataOf({ profile, members }: Btrfs): string {
  return members.length === 1 ? "dup" : profile.startsWith("raid1") ? profile : "raid1";
}

/** `filter` narrows which chunks are rewritten. */
function conversion(btrfs: Btrfs, filter = ""): string[] {
  return [`-dconvert=${btrfs.profile},soft${filter}`, `-mconvert=${metadataOf(btrfs)},soft${filter}`];
}

/**
 * In the background, btrfs starts from /, so the path has to be absolute, and it reports no error.
 * `balance status` fails while one is running.
 */
function rewriteScript(btrfs: Btrfs): Script {
  return sh`btrfs balance start --background --force ${conversion(btrfs)} /mnt
for try in $(seq 10); do
  sleep 1
  btrfs balance status . >/dev/null || exit 0
  btrfs filesystem df . | grep ^Data | grep -qiv ${` ${btrfs.profile}:`} || exit 0
done
echo 'the rewrite did not start, or has stopped; dmesg says why' >&2
exit 1`;
}

function subvolumeScript(path: string): Script {
  return sh`if [ ! -e ./${path} ]; then
  mkdir -p ./${dirname(path)}
  btrfs subvolume create ./${path}
elif [ "$(stat -c %i ./${path})" != 256 ]; then
  echo ${`${path} exists, and is not a subvolume; move it aside`} >&2
  exit 1
fi`;
}

/** The first unit to mount it waits for udev's word that all of its devices are there. The scan needs the module. */
function announce(members: readonly string[]): Script {
  return sh`modprobe btrfs\nbtrfs device scan ${members}\nudevadm trigger --settle ${members}`;
}

function planDevices(btrfs: Btrfs, { blocks, supers, mounted }: Facts, verdicts: Verdict[], subject: Subject): void {
  const { members, profile } = btrfs;
  const first = verdicts.indexOf("ours");
  const way = members[first] ?? "";
  const field = (i: number, name: string): number => Number(supers[i]?.get(name));
  const newcomers = members.filter((_, i) => verdicts[i] === "blank");
  const others = field(first, "num_devices") - (members.length - newcomers.length);
  if (mounted?.busy) {
    subject.defer("is busy with its devices, so they stay as they are for now");
    return;
  }
  if (others > 0 && newcomers.length === 0)
    subject.note("has a device that is not declared; `btrfs device remove` takes one out");
  const ids = members.flatMap((_, i) => (verdicts[i] === "ours" ? [field(i, "dev_item.devid")] : []));
  for (const [i, device] of newcomers.entries()) {
    const replace = sh`for id in $(btrfs device usage . | sed -n 's/.*, ID: //p'); do
  case ${` ${ids.join(" ")} `} in *" $id "*) ;; *) echo "$id" ;; esac
done | sed -n ${`${i + 1}p`} | xargs -I @ btrfs replace start -B @ ${device} .
# What was written while a device was missing has only one copy.
${i === others - 1 && profile.startsWith("raid1") ? sh`btrfs balance start ${conversion(btrfs, ",profiles=single|dup")} .` : []}`;
    const script =
      i < others ? atTop(way, replace, "subvolid=5,degraded") : atTop(way, sh`btrfs device add ${device} .`);
    const detail = i < others ? `put ${device} in the place of one that is gone from the config` : `add ${device}`;
    subject.change("update", [detail], lines([sh`require_blank ${device}`, script, announce([way, device])]));
  }
  for (const [i, device] of members.entries()) {
    const room = (blocks[i]?.size ?? 0) - field(i, "dev_item.total_bytes");
    if (verdicts[i] !== "ours" || !(room >= leastGrowth || subject.planner.ask(DeviceForecast).grown.has(device)))
      continue;
    const script = sh`btrfs filesystem resize ${`${field(i, "dev_item.devid")}:max`} .\nsync -f .`;
    subject.change("update", [`grow to fill ${device}`], atTop(way, script));
  }
  if (!mounted || mounted.profiles.every((each) => each === profile)) return;
  const weakens = mounted.profiles.some(
    (each) => each.startsWith("raid1") && !(profile.startsWith("raid1") && profile >= each),
  );
  const detail = `rewrite its data from ${mounted.profiles.join(" and ")} to ${profile}`;
  if (weakens || profile === "raid0") subject.requireConsent(`it would be less safe to ${detail}`);
  subject.change("update", [detail], atTop(way, rewriteScript(btrfs)));
}

export function planBtrfs(btrfs: Btrfs, facts: Facts, subject: Subject): void {
  const { name, uuid, members, profile, formatArgs, subvolumes } = btrfs;
  const verdicts = members.map((member, i) => subject.judge(member, facts.blocks[i] ?? null, uuid));
  const way = members[Math.max(0, verdicts.indexOf("ours"))] ?? "";
  let usable = verdicts.every((verdict) => verdict === "ours" || verdict === "blank");
  const formatting = new Formatting(subject, members);
  if (verdicts.includes("ours")) formatting.record();
  if (usable && verdicts.includes("ours")) planDevices(btrfs, facts, verdicts, subject);
  else if (usable && facts.exists) {
    subject.refuse("exists on other devices than the declared ones; add the new ones before the old ones go");
    usable = false;
  } else if (subject.canBeMade(members, verdicts, "ours")) {
    const script = lines([
      ...members.map((member) => sh`require_blank ${member}`),
      sh`mkfs.btrfs -q -U ${uuid} -L ${name} -d ${profile} -m ${metadataOf(btrfs)} ${formatArgs} ${members}`,
      announce(members),
    ]);
    formatting.begin(`try \`btrfs rescue super-recover ${way}\``);
    subject.change("create", [`${profile} of ${members.length}`], script);
  }
  if (!usable && !facts.mounted)
    subject.planner.tell(MountForecast).unavailable.push(...placesOfBlocks({ filesystems: [], btrfs: [btrfs] }));
  for (const { path } of subvolumes) {
    const part = subject.part("subvolume", path);
    if (!usable || facts.mounted?.subvolumes.includes(path)) continue;
    part.change(
      "create",
      facts.exists && !facts.mounted ? ["unless it is there"] : [],
      atTop(way, subvolumeScript(path)),
    );
  }
}
