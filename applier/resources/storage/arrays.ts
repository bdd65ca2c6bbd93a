import type { RaidArray } from "../../../generators/system/index.ts";
import type { Session } from "../../../target/session.ts";
import { lines, type Script, sh } from "../../../target/shell/script.ts";
import { rowsOf } from "../../plan/output.ts";
import { type Block, leastGrowth, probeBlocks } from "./blocks.ts";
import { DeviceForecast } from "./forecast.ts";
import { Formatting } from "./formatted.ts";
import type { Subject, Verdict } from "./subject.ts";

interface Running {
  level: string;
  /** How many members it has when it is whole, and how many of those it lacks. */
  width: number;
  lacking: number;
  /** How much of each member it uses. */
  share: number;
  busy: boolean;
  members: { node: string; state: string; offset: number }[];
}

interface Facts {
  blocks: (Block | null)[];
  running: Running | null;
}

export async function probeArray(session: Session, { name, device, members }: RaidArray): Promise<Facts> {
  const look = sh`[ -b ${device} ] || exit 0
node=$(readlink -f ${device})
cd "/sys/class/block/\${node##*/}/md"
case $(cat array_state) in clear | inactive) exit 0 ;; esac
echo $(cat level raid_disks component_size) $(cat degraded sync_action 2>/dev/null)
for each in dev-*; do echo "\${each#dev-}" $(cat "$each/state" "$each/offset"); done`;
  const [blocks, output] = await Promise.all([
    probeBlocks(session, members),
    session.read(`read the array ${name}`, look),
  ]);
  const [head, ...rows] = rowsOf(output, " ");
  if (!head) return { blocks, running: null };
  const [level = "", width, share, lacking = "0", action = "idle"] = head;
  const running = {
    ...{ level, width: Number(width), lacking: Number(lacking), share: Number(share) * 1024, busy: action !== "idle" },
    members: rows.map(([node = "", state = "", offset]) => ({ node, state, offset: Number(offset) * 512 })),
  };
  return { blocks, running };
}

/** mdadm takes no long name for an array. */
function nodeOf(device: string): Script {
  return sh`"$(readlink -f ${device})"`;
}

/** `--run` answers mdadm's questions. None can be about data, since each device is seen to be blank first. */
function createScript({ name, uuid, device, level, metadata, formatArgs, members }: RaidArray): Script {
  const options = [`--level=${level}`, `--raid-devices=${members.length}`, `--metadata=${metadata}`, `--uuid=${uuid}`];
  return lines([
    ...members.map((member) => sh`require_blank ${member}`),
    sh`mdadm --create /dev/md/${name} --run --homehost=any --name=${name} ${options} ${formatArgs} ${members}`,
    sh`await_device ${device}`,
  ]);
}

/** Never forced: an array that mdadm will not start needs a person. udev may have begun to put it together. */
function assembleScript({ name, uuid, device }: RaidArray, ours: readonly string[], blocks: Facts["blocks"]): Script {
  const begun = new Set(blocks.flatMap((block) => block?.holders ?? []).filter((holder) => holder.startsWith("md")));
  return lines([
    sh`udevadm settle\n[ ! -b ${device} ] || [ "$(blockdev --getsz ${device})" = 0 ] || exit 0`,
    ...[...begun].map((node) => sh`mdadm --stop /dev/${node}`),
    sh`mdadm --assemble /dev/md/${name} --run --uuid=${uuid} ${ours}\nawait_device ${device}`,
  ]);
}

/** Answers whether the array gets work that keeps it from growing for now. */
function planMembers(
  array: RaidArray,
  running: Running,
  { blocks }: Facts,
  verdicts: Verdict[],
  subject: Subject,
): boolean {
  const { device, level, members } = array;
  const isBlank = (i: number): boolean => verdicts[i] === "blank";
  const nodes = blocks.map((block, i) => (isBlank(i) ? undefined : block?.node));
  const newcomers = members.filter((_, i) => isBlank(i));
  const leavers = running.members.filter(({ node, state }) => !nodes.includes(node) && state.includes("in_sync"));
  for (const [i, member] of members.entries()) {
    const state = running.members.find(({ node }) => node === nodes[i])?.state ?? "faulty";
    if (verdicts[i] === "ours" && state.includes("faulty"))
      subject.defer(`${member} has dropped out; replace it, or if it is sound, \`mdadm --re-add\` it`);
  }
  const widens = members.length > running.width;
  if (members.length < running.width) {
    subject.defer(`has ${running.width} members, and hostc takes none away; use \`mdadm --grow\``);
    return false;
  }
  const widensNow = widens && !running.busy && running.lacking === 0;
  if (widens && !widensNow) subject.defer("widens in an apply that finds it whole and idle");
  if (newcomers.length === 0 && !widensNow) return false;
  if (level === "raid0" || (widens && level === "raid10")) {
    subject.refuse(`the members of a ${level} cannot change in place; make a new array, and copy the data to it`);
    return false;
  }
  if (widens && level !== "raid1")
    subject.requireConsent("one more member rewrites all of its data, and cannot be undone");
  // A spare fills a vacancy by itself, so only those beyond the vacancies take over from a sound member.
  const successors = newcomers.slice(running.lacking + members.length - running.width);
  const script = lines([
    sh`mdadm ${nodeOf(device)} --remove failed --remove detached`,
    ...newcomers.map((member) => sh`require_blank ${member}\nmdadm ${nodeOf(device)} --add ${member}`),
    ...leavers
      .slice(0, successors.length)
      .map(({ node }, i) => sh`mdadm ${nodeOf(device)} --replace /dev/${node} --with ${successors[i] ?? ""}`),
    widensNow && sh`mdadm --grow ${nodeOf(device)} --raid-devices=${members.length}`,
  ]);
  const details = [
    ...newcomers.map((member) => `add ${member}`),
    ...(widensNow ? [`widen from ${running.width} to ${members.length} members`] : []),
  ];
  subject.change("update", details, script);
  return true;
}

function planGrowth(
  { device, level, members, formatArgs }: RaidArray,
  running: Running,
  { blocks }: Facts,
  subject: Subject,
): void {
  const { grown: grownDevices } = subject.planner.tell(DeviceForecast);
  if (level === "raid0") {
    if (members.some((member) => grownDevices.has(member))) subject.note("keeps its size, since a raid0 cannot grow");
    return;
  }
  const rooms = members.map((member, i) => {
    const offset = running.members.find(({ node }) => node === blocks[i]?.node)?.offset ?? Number.POSITIVE_INFINITY;
    return (grownDevices.get(member) ?? blocks[i]?.size ?? 0) - offset - running.share;
  });
  if (Math.min(...rooms) < leastGrowth || formatArgs.some((word) => /^(--size|-z)/.test(word))) return;
  if (running.busy) subject.defer("is busy with its members, and grows in an apply after that");
  else {
    subject.change("update", ["grow to fill its members"], sh`mdadm --grow ${nodeOf(device)} --size=max`);
    grownDevices.set(device, undefined);
  }
}

export function planArray(array: RaidArray, facts: Facts, subject: Subject): void {
  const { device, uuid, level, members } = array;
  const { running, blocks } = facts;
  const verdicts = members.map((member, i) => subject.judge(member, blocks[i] ?? null, uuid));
  if (verdicts.includes("foreign")) return;
  const formatting = new Formatting(subject, members);
  if (verdicts.includes("ours")) formatting.record();
  if (running && !verdicts.includes("ours")) {
    subject.refuse("runs on other devices than the declared ones; replace one member at a time");
  } else if (running && running.level !== level) {
    subject.refuse(`is a ${running.level}, not a ${level}; make a new array, and copy the data to it`);
  } else if (running) {
    const isWhole = !verdicts.includes("absent") && !verdicts.includes("unseen");
    if (!isWhole) subject.defer("lacks a declared member, so nothing in it is changed");
    else if (!planMembers(array, running, facts, verdicts, subject)) planGrowth(array, running, facts, subject);
  } else if (verdicts.includes("ours") && !verdicts.includes("unseen")) {
    const ours = members.filter((_, i) => verdicts[i] === "ours");
    subject.change("update", ["assemble it"], assembleScript(array, ours, blocks));
    subject.planner.tell(DeviceForecast).coming.set(device, { opened: true });
    if (verdicts.includes("blank")) subject.defer("gets its new member in an apply that finds it running");
  } else if (subject.canBeMade(members, verdicts)) {
    formatting.begin("copy its members before you try to recover it with mdadm");
    subject.change("create", [`${level} of ${members.length}`], createScript(array));
    subject.planner.tell(DeviceForecast).coming.set(device, { opened: false });
  }
}
