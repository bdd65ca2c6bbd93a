import { mkdir, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { cached } from "./cache.ts";
import { mirrorAddress } from "./mirror.ts";
import { check } from "./process.ts";
import { privateApt } from "./repository.ts";
import { missingTool, sanoidNeeds } from "./requirements.ts";

const release = "trixie";

/** All are plain Perl, so they run on any release and architecture. */
const packages = ["sanoid", "libcapture-tiny-perl", "libconfig-inifiles-perl"];

/** Points the scripts at the modules and the defaults that lie beside them. */
const relocations = [
  ["use strict;", 'use strict; use FindBin; use lib "$FindBin::RealBin/../share/perl5";'],
  ['"/usr/share/sanoid/', '"$FindBin::RealBin/../share/sanoid/'],
] as const;

/** Why `sanoidDirectory` cannot work here; undefined if it can. */
export function whyNoSanoid(): string | undefined {
  const missing = Object.keys(sanoidNeeds).map(missingTool).find(Boolean);
  return missing ?? (mirrorAddress() ? undefined : "apt knows no Debian mirror");
}

/** A cached directory with Debian's `sanoid` and `syncoid`, to put on PATH. Needs no root and installs nothing. */
export async function sanoidDirectory(): Promise<string> {
  const entry = await cached(`sanoid-${release}`, [packages, relocations], async (work) => {
    const downloads = join(work, "downloads");
    await mkdir(downloads);
    const env = await privateApt(release, join(downloads, "apt"), "/dev/null", downloads);
    await check(["apt-get", "update", "--error-on=any"], { env });
    await check(["apt-get", "download", ...packages], { env, cwd: downloads });
    for (const name of await readdir(downloads)) {
      if (name.endsWith(".deb")) await check(["dpkg-deb", "--extract", join(downloads, name), work]);
    }
    await rm(downloads, { recursive: true });
    for (const name of ["sanoid", "syncoid"]) {
      const path = join(work, "usr/sbin", name);
      let text = await readFile(path, "utf8");
      for (const [from, to] of relocations) text = text.replace(from, () => to);
      await writeFile(path, text);
    }
  });
  return join(entry, "usr/sbin");
}
