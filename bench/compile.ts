/** Compiling large fleets: `eval` beside Nix, and how `build` grows. */

import { existsSync, readFileSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { System } from "../generators/system/index.ts";
import { missingTool } from "../test/lab/index.ts";
import { bin, scratchFolder } from "../test/support/hostc.ts";
import { SERVERS, writeTwinFleet, writeWebFleet } from "./fleets.ts";
import { type Command, type Measurements, skipped } from "./measure.ts";
import { type Run, run, whyNoPeaks } from "./peak.ts";

const HOSTS = 1000;
const MANY_HOSTS = 10 * HOSTS;

const hostc = (...args: string[]): Promise<Run> => run([process.execPath, bin, ...args]);
const shown = ({ seconds, mebibytes }: Run): string => `${seconds.toFixed(2)} s, ${mebibytes.toFixed(0)} MiB`;

/** The targets are the most that ours may take of each, in multiples of the peer. */
function row(work: string, ours: Run, peerName: string, peer: Run, target: { time: number; memory: number }): string {
  const [time, memory] = [ours.seconds / peer.seconds, ours.mebibytes / peer.mebibytes];
  const verdict = time <= target.time && memory <= target.memory ? "met" : "MISSED";
  const ratios = `time ${time.toPrecision(3)}, memory ${memory.toPrecision(3)}`;
  return `| ${work} | ${shown(ours)} | ${peerName}: ${shown(peer)} | ${ratios} | ${target.time} and ${target.memory}, ${verdict} |`;
}

function middle(runs: Run[]): Run {
  return runs.toSorted((a, b) => a.seconds - b.seconds)[Math.floor(runs.length / 2)] as Run;
}

async function evaluating(): Promise<string> {
  const work = "`eval` of 1,000 hosts, to the same JSON";
  const lib = process.env.NIXPKGS_LIB;
  if (!lib) return skipped(work, "NIXPKGS_LIB does not name a checkout of nix-community/nixpkgs.lib");
  const reason = whyNoPeaks() ?? missingTool("nix-instantiate");
  if (reason) return skipped(work, reason);

  const folder = scratchFolder();
  writeTwinFleet(folder, HOSTS);
  const library = `import ${JSON.stringify(resolve(existsSync(join(lib, "modules.nix")) ? lib : join(lib, "lib")))}`;
  const nix: Command = [
    "nix-instantiate",
    "--eval",
    "--strict",
    "--json",
    join(folder, "fleet.nix"),
    "--arg",
    "lib",
    library,
  ];
  const [ours, theirs]: [Run[], Run[]] = [[], []];
  // In turn, since a shared machine's speed drifts.
  for (let round = 0; round < 3; round++) {
    theirs.push(await run(nix));
    for (let i = 0; i < 3; i++) ours.push(await hostc("eval", join(folder, "hosts"), "t", "--json"));
  }
  const expected: unknown = JSON.parse(middle(theirs).stdout);
  if (!ours.every(({ stdout }) => isDeepStrictEqual(JSON.parse(stdout), expected)))
    throw new Error("hostc and Nix give different JSON");
  return row(work, middle(ours), "Nix", middle(theirs), { time: 0.1, memory: 0.25 });
}

/** A fleet whose edges were all deferred would be quick to build, and prove nothing. */
function checkJobs(out: string, count: number): void {
  for (const server of SERVERS) {
    const { units, deferred }: System = JSON.parse(readFileSync(join(out, server, "system.json"), "utf8"));
    const clients = new Set(units.flatMap(({ name }) => /^syncoid-backup-(h\d+)-/.exec(name)?.[1] ?? []));
    if (clients.size !== count || deferred.length > 0)
      throw new Error(`${server} has jobs for ${clients.size} of ${count} hosts, and defers ${deferred.length}`);
  }
}

async function build(count: number): Promise<Run> {
  const folder = scratchFolder();
  const [hosts, out] = [join(folder, "hosts"), join(folder, "out")];
  writeWebFleet(hosts, count);
  const measured = await hostc("build", hosts, "--out", out);
  checkJobs(out, count);
  rmSync(folder, { recursive: true });
  return measured;
}

async function building(): Promise<string> {
  const work = "`build` of 10,000 hosts like `web.hc`, with two backup servers";
  const reason = whyNoPeaks();
  if (reason) return skipped(work, reason);
  const few = await build(HOSTS);
  return row(work, await build(MANY_HOSTS), "the same of 1,000", few, { time: 12, memory: 12 });
}

export const measurements: Measurements = {
  eval: async () => [await evaluating()],
  build: async () => [await building()],
};
