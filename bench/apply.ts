import { missingTool, whyNoContainers } from "../test/lab/index.ts";
import { firstRelease, releasedProgram, whyNoRelease } from "../test/support/release.ts";
import { timeAnsible } from "./ansible.ts";
import { type Comparison, compare, type Measurements, medians, skipped, verdict } from "./measure.ts";
import { Site } from "./site.ts";

const nothing = "`apply` over SSH, nothing to change in 200 files";

function noChange(site: Site): Comparison {
  const peerName = "one `ssh` with `sha256sum` and `stat`";
  return { work: nothing, ours: site.apply, peerName, peer: site.floor, target: 2, expected: /no changes/, rounds: 21 };
}

async function againstRelease(site: Site): Promise<string> {
  const [work, reason] = ["The same beside the first release", whyNoRelease(firstRelease)];
  if (reason) return skipped(work, reason);
  return Site.with(1, { program: await releasedProgram(firstRelease) }, (released) =>
    compare({ ...noChange(site), work, peerName: firstRelease, peer: released.apply, target: 1.1 }),
  );
}

async function againstFloor(site: Site): Promise<string[]> {
  const row = await compare(noChange(site));
  const direct = site.applyTo("hosts/box1.hc", "--target", "root@box1");
  const targeted = await compare({ ...noChange(site), work: "The same with `--target`", ours: direct });
  const [ours = 0, floor = 0] = [await site.loginsOf(site.apply), await site.loginsOf(site.floor[0] ?? ["false"])];
  return [
    row,
    targeted,
    await againstRelease(site),
    `| Connections of such a run | ${ours} | the same \`ssh\`: ${floor} | ${(ours / floor).toFixed(2)} | 1, ${verdict(ours === 1)} |`,
  ];
}

async function againstAnsible(site: Site): Promise<string[]> {
  const [ours] = await medians(noChange(site));
  const peer = await timeAnsible(site);
  const times = peer / ours;
  return [
    `| ${nothing} | ${ours.toFixed(0)} ms | Ansible's \`copy\`, once: ${(peer / 1000).toFixed(0)} s | 1/${times.toFixed(0)} | 1/200, ${verdict(times >= 200)} |`,
  ];
}

const one = "`apply`, one file changed of 200, confirmed over a new connection";

async function oneChange(site: Site): Promise<string[]> {
  const before = (round: number): void => site.declare(`round ${round}\n`);
  return [await compare({ ...noChange(site), work: one, target: 5, expected: /: 1 change applied/, before })];
}

const twenty = "`apply`, nothing to change in 200 files on each of 20 containers";

async function fleet(site: Site): Promise<string[]> {
  const peerName = "20 such `ssh` runs in parallel";
  return [
    await compare({
      ...noChange(site),
      work: twenty,
      peerName,
      target: 1.5,
      expected: /20 hosts: 20 unchanged/,
      rounds: 7,
    }),
  ];
}

/** Runs `measure` unless there is a reason not to. */
async function unless(reason: string | undefined, work: string, measure: () => Promise<string[]>): Promise<string[]> {
  const obstacle = whyNoContainers() ?? reason;
  return obstacle ? [skipped(work, obstacle)] : measure();
}

export const measurements: Measurements = {
  "no-change": () => unless(undefined, nothing, () => Site.with(1, {}, againstFloor)),
  ansible: () =>
    unless(missingTool("ansible-playbook") && "Ansible is not installed (Debian's `ansible-core`)", nothing, () =>
      Site.with(1, { packages: ["python3"] }, againstAnsible),
    ),
  "one-change": () => unless(undefined, one, () => Site.with(1, {}, oneChange)),
  fleet: () => unless(undefined, twenty, () => Site.with(20, {}, fleet)),
};
