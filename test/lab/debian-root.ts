import { join } from "node:path";
import { cached } from "./cache.ts";
import { findMirror, type Release } from "./mirror.ts";
import { check, confined, quote } from "./process.ts";

const basePackages = [
  "dbus",
  "iproute2",
  "netbase",
  "openssh-server",
  "sudo",
  "systemd",
  "systemd-sysv",
  "tzdata",
  "udev",
];

const addTester = `
useradd --create-home --uid 1500 --user-group --shell /bin/bash tester
echo 'tester ALL=(ALL:ALL) NOPASSWD: ALL' > /etc/sudoers.d/tester
chmod 440 /etc/sudoers.d/tester
`;

// mmdebstrap leaves this machine's name, resolver and mirror in the tree. Keys and ids are made for each system.
const forgetBuilder = `
rm -f /etc/apt/sources.list /etc/apt/sources.list.d/* /etc/ssh/ssh_host_*
: > /etc/resolv.conf
echo lab > /etc/hostname
printf '127.0.0.1 localhost\\n127.0.1.1 lab\\n::1 localhost ip6-localhost ip6-loopback\\n' > /etc/hosts
`;

export interface RootRecipe {
  /** Starts the name of the cache entry. */
  name: string;
  release: Release;
  /** Installed on top of the base system. */
  packages?: string[];
  /** A script run inside the tree after that, while apt can still reach the mirror. */
  script?: string;
}

/** The path of a cached minimal Debian tree with systemd, sshd and the user `tester`. Nothing may write to it. */
export async function debianRoot({ name, release, packages = [], script = "" }: RootRecipe): Promise<string> {
  const inside = (text: string) => `--customize-hook=chroot "$1" sh -ec ${quote(text)}`;
  const options = [
    "--mode=root",
    "--variant=apt",
    `--include=${[...basePackages, ...packages].join(",")}`,
    // Without this, bookworm merges /usr by installing usrmerge and all of Perl.
    ...(release === "bookworm" ? ["--hook-dir=/usr/share/mmdebstrap/hooks/merged-usr"] : []),
    "--dpkgopt=force-unsafe-io",
    inside(addTester),
    inside(script),
    inside(forgetBuilder),
  ];
  const entry = await cached(`${name}-${release}`, options, async (directory) => {
    const { source, settings, env } = await findMirror(release);
    const root = join(directory, "root");
    const aptOptions = settings.map((line) => `--aptopt=${line}`);
    await check(confined(["mmdebstrap", ...options, ...aptOptions, release, root, source]), { env });
    await check(["rm", "-f", join(root, "etc/apt/apt.conf.d/99mmdebstrap")]);
  });
  return join(entry, "root");
}
