// The packages of a host that its base system lacks, as far as the controller can get them.
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { System } from "../../generators/system/index.ts";
import { asset } from "../../target/assets.ts";
import { cached } from "../../target/cache.ts";
import { idOf } from "../../target/hash.ts";
import { hasProgram, mustExecute } from "../../target/process.ts";
import { type Base, copyWhole } from "./base.ts";

/** The host's packages beyond the base system's, as a repository. Keys that were fetched are in its `keyrings`. */
export interface ExtraPackages {
  directory: string | null;
  /** Those that it lacks. */
  missing: string[];
}

type Progress = (message: string) => void;

function statusOf({ directory }: Base): string {
  return readFileSync(join(directory, "apt/status"), "utf8");
}

function notNamedIn(status: string, { packages }: System): string[] {
  return packages.map(({ name }) => name).filter((name) => !status.includes(`Package: ${name}\n`));
}

/** The host's packages that none of the base system's is or provides. */
export function lackedBy(base: Base, system: System): string[] {
  const status = statusOf(base);
  const lists = status.match(/(?<=^Provides: ).*/gm) ?? [];
  const provided = new Set(lists.flatMap((list) => list.split(", ").map((entry) => entry.replace(/ .*/, ""))));
  return notNamedIn(status, system).filter((name) => !provided.has(name));
}

/** Where `keepWithBase` puts a host's extra packages. */
function gatheredIn(base: Base, system: System): string {
  return join(base.directory, "packages", idOf(notNamedIn(statusOf(base), system).toSorted().join(" ")));
}

function aptPaths({ files, links }: System, prefix: string): string[] {
  return [...files, ...links].map(({ path }) => path).filter((path) => path.startsWith(`/etc/apt/${prefix}`));
}

/** The names of the repositories whose keys are fetched from an address. */
export function fetchedKeys({ tasks }: System): string[] {
  return tasks.flatMap(({ name }) => /^apt-key-(.*)/.exec(name)?.[1] ?? []);
}

/** Downloads from Debian what it has of the host's packages. That takes apt, and a host without pins. */
export async function findExtraPackages(base: Base, system: System, onProgress: Progress): Promise<ExtraPackages> {
  const names = lackedBy(base, system);
  if (names.length === 0 || aptPaths(system, "preferences").length > 0) return { directory: null, missing: names };
  let directory = gatheredIn(base, system);
  if (!existsSync(directory)) {
    if (existsSync(dirname(directory))) onProgress("this host's packages were not gathered, or have changed since");
    if (!(await hasProgram("apt-get"))) return { directory: null, missing: names };
    const command = ["-c", asset("operations/base/packages.sh"), "sh", "base", base.directory, "amd64", ...names];
    directory = await cached("packages", [...command, statusOf(base)], async (temporary) => {
      onProgress(`download ${names.join(", ")}`);
      await mustExecute("download the host's packages", ["sh", ...command], { cwd: temporary });
    });
  }
  const missing = readFileSync(join(directory, "missing"), "utf8").split("\n");
  return { directory, missing: names.filter((name) => missing.includes(name)) };
}

/** All that an install needs, or null if it takes the target's own view of the network to get it. */
export async function findAllExtraPackages(
  base: Base,
  system: System,
  onProgress: Progress,
): Promise<ExtraPackages | null> {
  if (fetchedKeys(system).length > 0) return null;
  // Another repository may have a newer version of what Debian has.
  const ownSources = aptPaths(system, "sources.list").some((path) => !path.endsWith("/debian.sources"));
  if (ownSources && lackedBy(base, system).length > 0 && !existsSync(gatheredIn(base, system))) return null;
  const extraPackages = await findExtraPackages(base, system, onProgress);
  return extraPackages.missing.length === 0 ? extraPackages : null;
}

/** Puts a host's extra packages where `findExtraPackages` looks first. */
export function keepWithBase(base: Base, system: System, { directory }: ExtraPackages): void {
  const place = gatheredIn(base, system);
  if (directory !== null && !existsSync(place)) copyWhole(directory, place);
}
