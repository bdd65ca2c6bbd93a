// Downloads a host's packages on the machine that is to become it, while its disks are still as they were. That
// machine reaches what the host will reach, and a small Debian on it has the apt that the host will have.

import { createReadStream } from "node:fs";
import { join } from "node:path";
import { converge, type Progress } from "../../applier/converge.ts";
import { emptySystem } from "../../applier/generations/parts.ts";
import { isWithin } from "../../applier/plan/planner.ts";
import type { File, Link, System } from "../../generators/system/index.ts";
import { asset } from "../../target/assets.ts";
import { type Connection, connect, type MachineTarget, rootCommand } from "../../target/connect.ts";
import { pipe } from "../../target/copy.ts";
import { Failure } from "../../target/failure.ts";
import { mustExecute } from "../../target/process.ts";
import type { Secrets } from "../../target/secrets/secrets.ts";
import { Script, sh } from "../../target/shell/script.ts";
import type { Base } from "../base/base.ts";
import { type ExtraPackages, lackedBy } from "../base/extra-packages.ts";

export interface Download {
  system: System;
  base: Base;
  secrets: Secrets;
  /** An empty folder of the controller's. */
  into: string;
  onProgress: Progress;
}

/** For the downloader and apt's lists, in kB. */
const leastRoom = 350_000;

/** What tells a host's apt where to download. Its secrets go to /run, so that none touches the old system's disk. */
function aptView(system: System): System {
  const isApts = ({ path }: { path: string }): boolean => isWithin(path, "/etc/apt");
  const triggers = { restart: [], reload: [], tasks: [] };
  const links: Link[] = system.links.filter(isApts).map((link) => ({ ...link, triggers }));
  const files = system.files
    .filter((file) => isApts(file) || links.some(({ target }) => target === file.path))
    .map((file, i): File => {
      const plain = { ...file, owner: file.owner === "_apt" ? "_apt" : "root", group: null, validate: [], triggers };
      if (!("secret" in file.content)) return { ...plain, mode: "0644", early: true };
      const path = `/run/hostc-secrets/${i}`;
      links.push({ path: file.path, target: path, early: true, triggers });
      return { ...plain, path, early: true };
    });
  return { ...emptySystem(system), files, links, tasks: system.tasks.filter(({ stage }) => stage === "apt") };
}

async function downloadIn(tree: Connection, { system, base, secrets, onProgress }: Download): Promise<void> {
  await converge({ system: aptView(system), connection: tree, secrets, ids: {}, scope: "host" }, onProgress);
  const names = lackedBy(base, system);
  if (names.length > 0) onProgress(`download ${names.join(", ")}`);
  // Only apt's errors are of interest, and it gives them last.
  const script = sh`mkdir -p /supplies/keyrings
cd /supplies
if ! sh -c ${asset("operations/base/packages.sh")} sh own /base amd64 ${names} 2>/log; then
  fail "$(sed -n '/^\\(E:\\|W:\\|The following packages have unmet\\)/,$p' /log | grep . || tail -n 25 /log)"
fi
for origin in /etc/apt/keyrings/*.origin; do
  if [ -e "$origin" ]; then cp "$origin" "\${origin%.origin}" keyrings/; fi
done`;
  await tree.session.read("download the host's packages", script);
}

/** Leaves nothing on the machine. `base.downloader` must be there. */
export async function downloadOn({ session, target }: Connection, download: Download): Promise<ExtraPackages> {
  const { base, into } = download;
  const on = target as MachineTarget;
  const findRoom = sh`${new Script(asset("operations/install/installer.sh"))}\nfind_room downloader ${leastRoom}`;
  const room = (await session.read("find room for the downloads", findRoom)).trim();
  const directory = `${room}/tree`;
  const send = (file: string, script: Script): Promise<string> =>
    mustExecute("send the downloader", rootCommand(on, script), {
      input: createReadStream(join(base.directory, file)),
    });
  const ending = new AbortController();
  try {
    await session.read("make room for the downloads", sh`mkdir -p ${directory}/base/apt`);
    await Promise.all([
      send("downloader.tar.gz", sh`exec tar -x -z -p --numeric-owner -f - -C ${directory}`),
      send("apt/status", sh`exec cat >${directory}/base/apt/status`),
    ]);
    await downloadIn(await connect({ type: "tree", on, directory }, ending.signal), download);
    const pack = rootCommand(on, sh`exec tar -c -f - -C ${directory}/supplies .`);
    await pipe("fetch the downloads", pack, ["tar", "-x", "-o", "-f", "-", "-C", into]);
    return { directory: into, missing: [] };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    const message = error.message.replace(" on the next system of ", " on ");
    throw new Failure(message, "no disk is wiped; fix the cause and install again");
  } finally {
    ending.abort();
    // The tree's mounts are in a namespace of their own, and out of this one's sight.
    await session.exec(sh`rm -rf ${room}`).catch(() => {});
  }
}
