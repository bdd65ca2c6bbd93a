import { mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { cached } from "./cache.ts";
import { findMirror, type Release } from "./mirror.ts";
import { check, confined } from "./process.ts";

/** Installable, and not installed, in every container and virtual machine. */
const standardPackages = [
  "busybox",
  "curl",
  "fdisk",
  "hello",
  "htop",
  "locales",
  "nftables",
  "sanoid",
  "sl",
  "systemd-resolved",
  "systemd-timesyncd",
];

const index = `
apt-ftparchive packages . > Packages
apt-ftparchive release . > ../Release
mv ../Release Release
chmod -R a+rX .
`;

/**
 * The path of a cached flat apt repository with the standard packages, `extra`, and those of their dependencies
 * that the tree at `root` lacks.
 */
export async function localRepository(release: Release, root: string, extra: string[] = []): Promise<string> {
  const status = join(root, "var/lib/dpkg/status");
  // Each list is resolved by itself, so an extra package may conflict with a standard one.
  const lists = [standardPackages, [...new Set(extra)].sort()].filter((list) => list.length > 0);
  const entry = await cached(`repository-${release}`, [lists, index, await readFile(status, "utf8")], async (work) => {
    const apt = join(work, "apt");
    const pool = join(work, "repository");
    const env = await privateApt(release, apt, status, pool);
    await check(confined(["apt-get", "update", "--error-on=any"]), { env });
    for (const list of lists) {
      const download = ["install", "--yes", "--download-only", "--reinstall", "--no-install-recommends"];
      await check(confined(["apt-get", ...download, "--", ...list]), { env });
    }
    for (const leftover of [apt, join(pool, "partial"), join(pool, "lock")]) {
      await rm(leftover, { recursive: true, force: true });
    }
    await check(["sh", "-ec", index], { cwd: pool });
  });
  return join(entry, "repository");
}

/** Sets up an apt that shares no state with this machine's, and gives the environment that selects it. */
export async function privateApt(
  release: Release,
  home: string,
  status: string,
  pool: string,
): Promise<NodeJS.ProcessEnv> {
  const { source, settings, env } = await findMirror(release);
  for (const path of ["etc/apt/apt.conf.d", "etc/apt/preferences.d", "var/lib/apt/lists/partial", "var/cache/apt"]) {
    await mkdir(join(home, path), { recursive: true });
  }
  await mkdir(join(pool, "partial"), { recursive: true });
  await writeFile(join(home, "etc/apt/sources.list"), `${source}\n`);
  const configuration = [
    `Dir "${home}";`,
    `Dir::State::status "${status}";`,
    `Dir::Cache::archives "${pool}";`,
    'Debug::NoLocking "true";',
    'APT::Sandbox::User "root";',
    ...settings,
  ];
  await writeFile(join(home, "apt.conf"), `${configuration.join("\n")}\n`);
  return { ...env, APT_CONFIG: join(home, "apt.conf") };
}
