import { spawnSync } from "node:child_process";
import { check } from "./process.ts";

export const releases = ["trixie", "bookworm"] as const;
export type Release = (typeof releases)[number];

export const archiveKeyring = "/usr/share/keyrings/debian-archive-keyring.gpg";

export interface Mirror {
  /** A line for sources.list, with main, contrib and non-free-firmware. */
  source: string;
  /** The lines of this machine's apt configuration that say how to reach and judge the mirror. */
  settings: string[];
  /** Proxy variables, for the programs that download. */
  env: NodeJS.ProcessEnv;
}

/** Undefined without apt, without a Debian source, or before the first `apt-get update`. */
export function mirrorAddress(): string | undefined {
  const query = ["indextargets", "--format", "$(REPO_URI)", "Origin: Debian", "Label: Debian"];
  return spawnSync("apt-get", query, { encoding: "utf8" }).stdout?.split("\n").find(Boolean);
}

/** The Debian mirror that this machine's apt uses, as a source for `release`. */
export async function findMirror(release: Release): Promise<Mirror> {
  const uri = mirrorAddress();
  if (!uri) throw new Error("apt knows no Debian mirror; add one to its sources and run `apt-get update`");
  const configuration = await check(["apt-config", "dump"]);
  return {
    source: `deb [signed-by=${archiveKeyring}] ${uri} ${release} main contrib non-free-firmware`,
    settings: [
      ...configuration.split("\n").filter((line) => /^Acquire::(https?::|Check-)/i.test(line)),
      'Acquire::Retries "3";',
      'Acquire::Languages "none";',
    ],
    env: Object.fromEntries(Object.entries(process.env).filter(([name]) => /^(https?|no)_proxy$/i.test(name))),
  };
}
