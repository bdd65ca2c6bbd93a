import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import type { System } from "../../generators/system/index.ts";
import { asset } from "../assets.ts";
import { Failure } from "../failure.ts";
import { idOf } from "../hash.ts";
import { sh } from "../shell/script.ts";
import { pipe } from "../transport/copy.ts";
import { execute, mustExecute } from "../transport/process.ts";
import type { SshEndpoint } from "../transport/ssh.ts";
import { rootCommand } from "../transport/target.ts";

/** What applier/base/build.sh makes. */
export interface Base {
  directory: string;
  kernel: string;
  /** The modules of its initramfs, with underscores. */
  drivers: ReadonlySet<string>;
}

export interface BaseOptions {
  /** One that was built elsewhere. */
  given: string | undefined;
  /** A Debian machine to build on. */
  builder: SshEndpoint | undefined;
  onProgress(message: string): void;
}

/** The host's packages beyond the base system's, as a repository. */
export interface Supplies {
  directory: string | null;
  /** Those that the host has to fetch itself. */
  missing: string[];
}

const days = 24 * 3600 * 1000;

async function has(program: string): Promise<boolean> {
  return (await execute(["sh", "-c", 'command -v "$0"', program])).status === 0;
}

/** A directory in the user's cache, made whole or not at all. */
async function cached(
  name: string,
  inputs: readonly string[],
  make: (directory: string) => Promise<void>,
): Promise<string> {
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "hostc");
  const directory = join(cache, `${name}-${idOf(JSON.stringify(inputs))}`);
  if (existsSync(directory)) return directory;
  mkdirSync(cache, { recursive: true });
  const draft = mkdtempSync(`${directory}.part-`);
  try {
    await make(draft);
    if (!existsSync(directory)) renameSync(draft, directory);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return directory;
}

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
    const remote = rootCommand({ type: "ssh", endpoint: builder }, script);
    return pipe("build the base system", remote, ["tar", "-x", "-o", "-f", "-", "-C", directory], { onLine });
  }
  if (!(await has("mmdebstrap")) || !(await has("zstd"))) {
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
  const { HOSTC_MIRROR = "", HOSTC_SECURITY_MIRROR = "" } = process.env;
  const command = ["sh", "-c", asset("base/build.sh"), "sh", release, "amd64", HOSTC_MIRROR, HOSTC_SECURITY_MIRROR];
  const directory =
    options.given === undefined
      ? await cached(`base-${release}`, command, (draft) => build(draft, command, options))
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
  };
}

function lackedBy({ directory }: Base, { packages }: System): { names: string[]; status: string } {
  const status = readFileSync(join(directory, "apt/status"), "utf8");
  return { status, names: packages.map(({ name }) => name).filter((name) => !status.includes(`Package: ${name}\n`)) };
}

/** Where `keepWithBase` puts the supplies for these packages. */
function gatheredIn(directory: string, names: readonly string[]): string {
  return join(directory, "packages", idOf(names.toSorted().join(" ")));
}

/** Downloads the host's packages here, so that the target needs no mirror. Without apt, the target fetches them. */
export async function findSupplies(
  base: Base,
  system: System,
  onProgress: (message: string) => void,
): Promise<Supplies> {
  const { names, status } = lackedBy(base, system);
  const pinned = system.files.some(({ path }) => path.startsWith("/etc/apt/preferences"));
  if (names.length === 0 || pinned) return { directory: null, missing: names };
  let directory = gatheredIn(base.directory, names);
  if (!existsSync(directory)) {
    if (existsSync(dirname(directory))) onProgress("this host's packages were not gathered, or have changed since");
    if (!(await has("apt-get"))) return { directory: null, missing: names };
    const command = ["-c", asset("base/packages.sh"), "sh", base.directory, "amd64", ...names];
    directory = await cached("packages", [...command, status], async (draft) => {
      onProgress(`download ${names.join(", ")}`);
      await mustExecute("download the host's packages", ["sh", ...command], { cwd: draft });
    });
  }
  return { directory, missing: readFileSync(join(directory, "missing"), "utf8").split("\n").filter(Boolean) };
}

function copyWhole(from: string, to: string): void {
  const draft = `${to}.part`;
  rmSync(draft, { recursive: true, force: true });
  cpSync(from, draft, { recursive: true, preserveTimestamps: true });
  renameSync(draft, to);
}

/** Copies a base system to a folder that is empty or not there. */
export function copyBase(base: Base, folder: string): void {
  copyWhole(base.directory, resolve(folder));
}

/** Puts a host's supplies where `findSupplies` looks first. */
export function keepWithBase(base: Base, system: System, { directory }: Supplies): void {
  const place = gatheredIn(base.directory, lackedBy(base, system).names);
  if (directory !== null && !existsSync(place)) copyWhole(directory, place);
}
