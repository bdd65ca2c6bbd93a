import type { Connection } from "./connect.ts";
import type { Session } from "./session.ts";
import { sh } from "./shell/script.ts";

const levels = ["directory", "chroot", "installer", "running"] as const;

/** How much a target allows: writing files; running its programs as root; its disks too; or all that a booted system can do. */
export type Level = (typeof levels)[number];

export interface Machine {
  level: Level;
  /** Whether files can be given to other users. */
  privileged: boolean;
  /** The user that hostc logged in as. */
  login: string;
  /** The codename, or that of the release that a derivative is built on. These three are empty for a plain directory. */
  release: string;
  /** As `host.distribution`. */
  distribution: string;
  arch: string;
  /** The dataset that is mounted at /, if the root is on ZFS. */
  rootDataset: string | null;
  /** hostc's initramfs started it. */
  bootedByHostc: boolean;
  /** An upgrade to another release has begun, and is not known to be whole. */
  upgradingRelease?: boolean;
}

export function allows(machine: Machine, level: Level): boolean {
  return levels.indexOf(machine.level) >= levels.indexOf(level);
}

/** Whether the machine runs from system disks that `install` made, of any layout. */
export function isInstalled(machine: Machine): boolean {
  return (machine.level === "running" && machine.bootedByHostc) || bootsGenerations(machine);
}

/** Whether the machine runs one of the generations of `zfsRoot`. */
export function bootsGenerations({ rootDataset, level }: Machine): boolean {
  return level === "running" && /^[^/]+\/system\/root$/.test(rootDataset ?? "");
}

export async function probeMachine({ session, target, plain, offline }: Connection): Promise<Machine> {
  if (plain) {
    const privileged = process.getuid?.() === 0;
    const unknown = { login: "", release: "", distribution: "", arch: "" };
    return { level: "directory", privileged, ...unknown, rootDataset: null, bootedByHostc: false };
  }
  const output = await session.read(
    "identify the system",
    sh`have dpkg || fail 'this is not a Debian system: it has no dpkg'
. /etc/os-release
printf '%s\\n' "\${SUDO_USER:-root}" "\${UBUNTU_CODENAME:-\${DEBIAN_CODENAME:-\${VERSION_CODENAME:-}}}" "\${ID:-} \${ID_LIKE:-}"
dpkg --print-architecture
if [ -d /run/systemd/system ]; then echo booted; else echo; fi
if [ -e /run/hostc/booted-generation ]; then echo installed; else echo; fi
if [ -e /var/lib/hostc/release-upgrade ]; then echo upgrading; else echo; fi
# The shell reads a byte at a time, so it reads the mounts only where ZFS is loaded.
[ ! -e /proc/spl ] || while read -r source place type _; do
  if [ "$place $type" = '/ zfs' ]; then printf '%s\\n' "$source"; fi
done </proc/self/mounts`,
  );
  const [login = "", release = "", ids = "", arch = "", booted, installed, upgrading, dataset] = output.split("\n");
  return {
    level: target.type === "tree" && target.devices ? "installer" : booted && !offline ? "running" : "chroot",
    privileged: true,
    login: offline ? "" : login,
    release,
    distribution: ids.split(" ").find((id) => id === "ubuntu" || id === "raspbian") ?? "debian",
    arch,
    rootDataset: dataset || null,
    bootedByHostc: Boolean(installed),
    ...(upgrading && { upgradingRelease: true }),
  };
}

export async function readArchitecture(session: Session): Promise<string> {
  return (await session.read("read the architecture", sh`dpkg --print-architecture`)).trim();
}
