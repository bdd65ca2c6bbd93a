import { spawnSync } from "node:child_process";
import { accessSync, constants, existsSync } from "node:fs";
import { release } from "node:os";
import { join } from "node:path";
import { unifiedHierarchy } from "./cgroup.ts";
import { archiveKeyring, mirrorAddress } from "./mirror.ts";
import { searchPath } from "./process.ts";
import { uefiCode } from "./qemu-arguments.ts";

/** Programs, or files by absolute path, each with the Debian package that has it. */
export type Needs = Record<string, string>;

export const sanoidNeeds: Needs = {
  [archiveKeyring]: "debian-archive-keyring",
  flock: "util-linux",
  // perl-base has `perl` itself, but not the standard modules.
  pod2usage: "perl",
};

export const unitNeeds: Needs = {
  ...sanoidNeeds,
  "/usr/lib/python3/dist-packages/yaml": "python3-yaml",
  age: "age",
  busybox: "busybox",
  cryptsetup: "cryptsetup-bin",
  curl: "curl",
  git: "git",
  gpg: "gnupg",
  nvim: "neovim",
  pass: "pass",
  script: "bsdutils",
  sfdisk: "fdisk",
  shellcheck: "shellcheck",
  "ssh-keygen": "openssh-client",
  strace: "strace",
  "systemd-analyze": "systemd",
  unzip: "unzip",
};

const guestNeeds: Needs = {
  [archiveKeyring]: "debian-archive-keyring",
  "apt-ftparchive": "apt-utils",
  dnsmasq: "dnsmasq-base",
  flock: "util-linux",
  gpg: "gnupg",
  ip: "iproute2",
  mmdebstrap: "mmdebstrap",
  mount: "mount",
  nc: "netcat-openbsd",
  nsenter: "util-linux",
  openssl: "openssl",
  setpriv: "util-linux",
  ssh: "openssh-client",
  unshare: "util-linux",
};

export const containerNeeds: Needs = {
  ...guestNeeds,
  "systemd-nspawn": "systemd-container",
};

export const machineNeeds: Needs = {
  ...guestNeeds,
  [uefiCode]: "ovmf",
  "/usr/lib/grub/i386-pc": "grub-pc-bin",
  "/usr/lib/grub/x86_64-efi": "grub-efi-amd64-bin",
  "grub-mkimage": "grub-common",
  mformat: "mtools",
  xorriso: "xorriso",
  mke2fs: "e2fsprogs",
  "qemu-img": "qemu-utils",
  "qemu-system-x86_64": "qemu-system-x86",
  swtpm: "swtpm",
  zstd: "zstd",
};

/** Says that a program (or a file, given an absolute path) is missing; undefined if it is there. */
export function missingTool(name: string): string | undefined {
  const found = name.startsWith("/")
    ? existsSync(name)
    : searchPath()
        .split(":")
        .some((directory) => isExecutable(join(directory, name)));
  return found ? undefined : `${name} is not installed`;
}

/** Why containers cannot run here; undefined if they can. */
export function whyNoContainers(): string | undefined {
  return whyNoGuests(containerNeeds) ?? whyNoControlGroups();
}

/** Why virtual machines cannot run here; undefined if they can. */
export function whyNoMachines(): string | undefined {
  return process.arch === "x64" ? whyNoGuests(machineNeeds) : "the images are built natively, for amd64";
}

function whyNoGuests(needs: Needs): string | undefined {
  if (process.platform !== "linux") return "this is not Linux";
  if (process.getuid?.() !== 0) return "building and mounting the images needs root";
  const missing = Object.keys(needs).map(missingTool).filter(Boolean);
  if (missing.length > 0) return missing.join(", ");
  if (!succeeds("unshare", "--mount", "--net", "--pid", "--fork", "--mount-proc", "true")) {
    return "root may not make namespaces here";
  }
  return mirrorAddress() ? undefined : "apt knows no Debian mirror";
}

function whyNoControlGroups(): string | undefined {
  const hierarchy = unifiedHierarchy();
  if (!hierarchy || !succeeds("test", "-w", hierarchy)) return "there is no writable cgroup2 hierarchy";
  const [major = 0, minor = 0] = release().split(".").map(Number);
  return major * 1000 + minor >= 5014 ? undefined : "killing a control group needs Linux 5.14";
}

function succeeds(program: string, ...args: string[]): boolean {
  return spawnSync(program, args, { env: { PATH: searchPath() }, stdio: "ignore" }).status === 0;
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}
