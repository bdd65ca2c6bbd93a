/** `check` beside that of the first release, on each Node that is at hand. */

import { dirname, join } from "node:path";
import { check } from "../test/lab/index.ts";
import { bin, repository, scratchFolder } from "../test/support/hostc.ts";
import { firstRelease, releasedProgram } from "../test/support/release.ts";
import { type Command, compare, type Measurements, skipped } from "./measure.ts";

const work = "`check hosts/nas.hc`";

/** A build's code cache serves only the Node that made it, so each program is built again, in a copy. */
async function builtBy(node: string, program: string, folder: string): Promise<string> {
  const script = `tar -C "$1" --exclude ./.git --exclude ./node_modules -c . | tar -x
    ln -s "$1/node_modules" .; "$2" --import tsx scripts/build.ts`;
  await check(["sh", "-ec", script, "sh", dirname(dirname(program)), node], { cwd: folder, env: process.env });
  return join(folder, "bin/hostc.cjs");
}

async function checking(node: string): Promise<string> {
  const version = (await check([node, "--version"])).trim();
  const own = (program: string): Promise<string> | string =>
    version === process.version ? program : builtBy(node, program, scratchFolder());
  const command = (program: string): Command => [node, program, "check", join(repository, "hosts/nas.hc")];
  return compare({
    work: `${work} on Node ${version}`,
    ours: command(await own(bin)),
    peerName: `release ${firstRelease}`,
    peer: command(await builtBy(node, await releasedProgram(firstRelease), scratchFolder())),
    target: 1.25,
    expected: /nas: ok/,
    rounds: 31,
  });
}

export const measurements: Measurements = {
  async check() {
    const other = process.env.OTHER_NODE;
    return [
      await checking(process.execPath),
      other ? await checking(other) : skipped(`${work} on another Node`, "OTHER_NODE does not name its program"),
    ];
  },
};
