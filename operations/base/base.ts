import { cpSync, existsSync, readFileSync, renameSync, rmSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { testedReleases } from "../../generators/identity.ts";
import { asset } from "../../target/assets.ts";
import { cached } from "../../target/cache.ts";
import { rootCommand } from "../../target/connect.ts";
import { pipe } from "../../target/copy.ts";
import { Failure } from "../../target/failure.ts";
import { hasProgram, mustExecute } from "../../target/process.ts";
import { sh } from "../../target/shell/script.ts";
import { describeAddress, type SshEndpoint } from "../../target/ssh.ts";

/** What operations/base/build.sh makes. */
export interface Base {
  directory: string;
  kernel: string;
  /** The modules of its initramfs, with underscores. */
  drivers: ReadonlySet<string>;
  /** The firmware files of its initramfs. Null for an early base system, which does not tell. */
  firmware: ReadonlySet<string> | null;
  /** Whether it has downloader.tar.gz, which an early one lacks. */
  downloader: boolean;
}

export interface BaseOptions {
  /** One that was built elsewhere. */
  given: string | undefined;
  /** A Debian machine to build on. */
  builder: SshEndpoint | undefined;
  onProgress(message: string): void;
}

const days = 24 * 3600 * 1000;

async function build(directory: string, command: string[], { builder, onProgress }: BaseOptions): Promise<void> {
  onProgress("build the base system; this compiles ZFS, takes about 15 minutes, and is then cached");
  const onLine = (line: string): void => {
    if (/^I: (downloading|installing|creating)/.test(line)) onProgress(line.slice(3).replace(/\.+$/, ""));
  };
  if (builder) {
    const script = sh`set -e
command -v mmdebstrap >/dev/null && command -v zstd >/dev/null || { apt-get -q update; DEBIAN_FRONTEND=noninteractive apt-get -q -y install mmdebstrap zstd; } >&2
work=$(mktemp -d /var/tmp/hostc-base.XXXXXX)
trap 'rm -rf "$work"' EXIT
cd "$work"
TMPDIR=/var/tmp unshare --mount ${command} >&2
tar -c .`;
    // No session has found out whether its sudo asks.
    builder.sudo?.expectAt(describeAddress(builder));
    const remote = rootCommand({ type: "ssh", endpoint: builder }, script);
    return pipe("build the base system", remote, ["tar", "-x", "-o", "-f", "-", "-C", directory], { onLine });
  }
  if (!(await hasProgram("mmdebstrap")) || !(await hasProgram("zstd"))) {
    throw new Failure(
      "building a base system needs mmdebstrap and zstd",
      "`apt install mmdebstrap zstd uidmap`; or build on any Debian machine, the target too, with --builder USER@ADDRESS",
    );
  }
  // As root, mmdebstrap's mounts go with this namespace if it is killed. Otherwise it makes its own.
  const confine = process.getuid?.() === 0 ? ["unshare", "--mount"] : [];
  await mustExecute("build the base system", ["env", ...confine, ...command], { cwd: directory, onLine });
}

export async function findBase(release: string, options: BaseOptions): Promise<Base> {
  if (!testedReleases.includes(release))
    throw new Failure(
      `hostc cannot build a system of ${release}`,
      `it builds Debian's ${testedReleases.join(" and ")}`,
    );
  const { HOSTC_MIRROR = "", HOSTC_SECURITY_MIRROR = "" } = process.env;
  const command = [
    "sh",
    "-c",
    asset("operations/base/build.sh"),
    "sh",
    release,
    "amd64",
    HOSTC_MIRROR,
    HOSTC_SECURITY_MIRROR,
  ];
  const directory =
    options.given === undefined
      ? await cached(`base-${release}`, command, (temporary) => build(temporary, command, options))
      : resolve(options.given);
  const read = (name: string): string => readFileSync(join(directory, name), "utf8");
  if (
    !existsSync(join(directory, "system.tar.zst")) ||
    !read("apt/sources/debian.sources").includes(`Suites: ${release} `)
  ) {
    throw new Failure(`${directory} holds no base system for ${release}`);
  }
  const age = Math.floor((Date.now() - statSync(join(directory, "version")).mtimeMs) / days);
  if (age > 14)
    options.onProgress(
      `the base system is ${age} days old: run \`apply --upgrade\` afterwards, or delete ${directory}`,
    );
  return {
    directory,
    kernel: read("version").trim(),
    drivers: new Set(read("drivers").replaceAll("-", "_").split("\n")),
    firmware: existsSync(join(directory, "firmware")) ? new Set(read("firmware").split("\n")) : null,
    downloader: existsSync(join(directory, "downloader.tar.gz")),
  };
}

export function copyWhole(from: string, to: string): void {
  const temporary = `${to}.part`;
  rmSync(temporary, { recursive: true, force: true });
  cpSync(from, temporary, { recursive: true, preserveTimestamps: true });
  renameSync(temporary, to);
}

/** Copies a base system to a folder that is empty or not there. */
export function copyBase(base: Base, folder: string): void {
  copyWhole(base.directory, resolve(folder));
}

/** A folder with these kernel modules of a base system, numbered in this order. One that is built in is left out. */
export function driversOf({ directory, kernel }: Base, names: readonly string[]): Promise<string> {
  const script = `mkdir tree && zstd -dc "$0" | tar -x -f - -C tree --wildcards './usr/lib/modules/*/kernel/net/*' '*/kernel/drivers/net/bonding/*'
count=100
for name; do
  count=$((count + 1))
  find tree \\( -name "$name.ko" -o -name "$name.ko.*" \\) -exec sh -c 'mv "$1" "$0-\${1##*/}"' $count {} \\;
done
rm -r tree`;
  return cached("drivers", [directory, kernel, ...names], async (cwd) => {
    await mustExecute(
      "unpack the network's drivers",
      ["sh", "-ec", script, join(directory, "system.tar.zst"), ...names],
      { cwd },
    );
  });
}
