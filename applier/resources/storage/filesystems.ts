import { formatSize } from "../../../generators/storage/sizes.ts";
import type { Filesystem } from "../../../generators/system/index.ts";
import type { Session } from "../../../target/session.ts";
import { lines, type Script, sh } from "../../../target/shell/script.ts";
import { MountForecast } from "../mount-forecast.ts";
import { type Block, leastGrowth, probeBlock, sameId } from "./blocks.ts";
import { DeviceForecast } from "./forecast.ts";
import { Formatting } from "./formatted.ts";
import type { Subject } from "./subject.ts";

interface Facts {
  block: Block | null;
  /** What is mounted at its mountpoint: nothing, itself, or another file system. */
  mounted: "" | "itself" | "other";
  /** How much of its device it uses, if it is mounted and can grow. */
  size: number | null;
}

function mkfs({ format, uuid, label }: Filesystem): string[] {
  const labelled = (flag: string): string[] => (label === null ? [] : [flag, label]);
  switch (format) {
    case "ext4":
      return ["mkfs.ext4", "-q", "-U", uuid, ...labelled("-L")];
    case "xfs":
      return ["mkfs.xfs", "-q", "-m", `uuid=${uuid}`, ...labelled("-L")];
    case "vfat":
      return ["mkfs.vfat", "-I", "-i", uuid.replace("-", ""), ...labelled("-n")];
    case "f2fs":
      return ["mkfs.f2fs", "-q", "-U", uuid, ...labelled("-l")];
    case "btrfs":
      return ["mkfs.btrfs", "-q", "-U", uuid, ...labelled("-L")];
    case "swap":
      return ["mkswap", "-U", uuid, ...labelled("-L")];
  }
}

/** Only while it is mounted, when the kernel does it through the journal. `measure` prints factors of its size. */
function growthOf({ format, device, mountpoint }: Filesystem): { measure: Script; grow: Script } | undefined {
  if (mountpoint === null) return undefined;
  switch (format) {
    case "ext4":
      return {
        measure: sh`dumpe2fs -h ${device} | sed -n 's/^Block \\(count\\|size\\): *//p'`,
        grow: sh`resize2fs ${device}`,
      };
    case "xfs":
      return {
        measure: sh`xfs_info ${mountpoint} | sed -n 's/^data .*bsize=\\([0-9]*\\) *blocks=\\([0-9]*\\).*/\\1 \\2/p'`,
        grow: sh`xfs_growfs -d ${mountpoint}`,
      };
    case "btrfs":
      return {
        measure: sh`btrfs inspect-internal dump-super ${device} | sed -n 's/^dev_item.total_bytes\\s*//p'`,
        grow: sh`btrfs filesystem resize max ${mountpoint}\nsync -f ${mountpoint}`,
      };
    default:
      return undefined;
  }
}

export function mkfsScript(filesystem: Filesystem): Script {
  const { device, uuid, formatArgs } = filesystem;
  return sh`if ! carries ${device} ${uuid}; then
  require_blank ${device}
  ${mkfs(filesystem)} ${formatArgs} ${device}
fi`;
}

export async function probeFilesystem(session: Session, filesystem: Filesystem): Promise<Facts> {
  const { device, mountpoint } = filesystem;
  const look =
    mountpoint !== null &&
    sh`source=$(findmnt --noheadings --nofsroot --first-only --direction backward --output SOURCE --mountpoint ${mountpoint}) || exit 0
if [ ! "$source" -ef ${device} ]; then echo other; exit; fi
echo itself
${growthOf(filesystem)?.measure ?? []}`;
  const [block, output] = await Promise.all([
    probeBlock(session, device),
    session.read(`look at ${mountpoint}`, lines([look])),
  ]);
  const [word, ...factors] = output.trim().split(/\s+/);
  const size = factors.length === 0 ? null : factors.reduce((product, factor) => product * Number(factor), 1);
  return { block, mounted: word === "itself" || word === "other" ? word : "", size };
}

function planExisting(filesystem: Filesystem, block: Block, { size }: Facts, subject: Subject): void {
  const { device, format, uuid, label } = filesystem;
  const found = block.signatures.find((signature) => sameId(signature.uuid, uuid));
  const grows = subject.planner.ask(DeviceForecast).grown.has(device);
  const growth = growthOf(filesystem);
  if (found?.type !== format) {
    subject.refuse(
      `is ${found?.type}, and making it ${format} would lose what it holds; add a new one, and copy the data to it`,
    );
    return;
  }
  if (label !== null && found.label !== label)
    subject.defer(`has the label "${found.label}", and hostc does not change one`);
  if (growth && size !== null && (grows || block.size - size >= leastGrowth)) {
    subject.change("update", [`grow from ${formatSize(size)} to fill its device`], growth.grow);
  } else if (grows) {
    subject.note(
      growth
        ? "grows in an apply that finds it mounted"
        : "keeps its size, since only a mounted ext4, xfs or btrfs can grow",
    );
  }
}

function repairOf({ format, device }: Filesystem): string {
  if (format === "btrfs") return `btrfs rescue super-recover ${device}`;
  return `${format === "ext4" ? "e2fsck" : format === "xfs" ? "xfs_repair" : `fsck.${format}`} ${device}`;
}

export function planFilesystem(filesystem: Filesystem, facts: Facts, subject: Subject): void {
  const { device, uuid, format, mountpoint, system } = filesystem;
  const verdict = subject.judge(device, facts.block, uuid);
  const isEsp = system && format === "vfat";
  // Swap holds nothing, and hostc fills an ESP again.
  const formatting = format === "swap" || isEsp ? undefined : new Formatting(subject, [device], uuid);
  if (verdict === "ours" && facts.block) {
    formatting?.record();
    planExisting(filesystem, facts.block, facts, subject);
  } else if (verdict === "absent" || verdict === "foreign") {
    if (verdict === "absent") subject.defer(`${device} is not there`);
    if (mountpoint !== null) subject.planner.tell(MountForecast).unavailable.push(mountpoint);
  } else if (facts.mounted === "itself" && !isEsp) {
    subject.refuse(
      `is mounted, but ${device} looks blank; copy its data off, unmount it, and try \`${repairOf(filesystem)}\``,
    );
  } else if (facts.mounted !== "" && !isEsp) {
    subject.refuse(
      "another file system is mounted there, and an empty one would take its place at the next boot; unmount it first",
    );
  } else {
    const details = [`${format} on ${device}${verdict === "unseen" ? ", unless it is there" : ""}`];
    const script = mkfsScript(filesystem);
    if (verdict === "blank") formatting?.begin(`try \`${repairOf(filesystem)}\``);
    subject.change(
      "create",
      details,
      verdict === "unseen" && formatting ? formatting.unlessSeen(uuid, script) : script,
    );
  }
}
