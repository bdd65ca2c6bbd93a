/** How `apply` copes with one large file, and with many small ones. */

import { randomBytes } from "node:crypto";
import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Container, quote, startContainer, whyNoContainers } from "../test/lab/index.ts";
import { bin, scratchFolder, sshFlags, writeFiles } from "../test/support/hostc.ts";
import { type Command, type Measurements, median, skipped, time, verdict } from "./measure.ts";
import { run, whyNoPeaks } from "./peak.ts";

const MiB = 2 ** 20;

async function inContainer<T>(work: (guest: Container) => Promise<T>): Promise<T> {
  const guest = await startContainer();
  return work(guest).finally(guest.stop);
}

function apply(folder: string, guest: Container): Command {
  return [process.execPath, bin, "apply", join(folder, "box.hc"), ...sshFlags(guest), "--yes"];
}

async function largeFile(): Promise<string[]> {
  const work = "`apply` of a 1 GiB `source` over SSH";
  const reason = whyNoContainers() ?? whyNoPeaks();
  if (reason) return [skipped(work, reason)];
  const folder = scratchFolder({ "box.hc": 'files."/srv/large".source = "large"' });
  const source = join(folder, "large");
  writeFileSync(source, "");
  for (let i = 0; i < 16; i++) appendFileSync(source, randomBytes(64 * MiB));
  const [ours, peer, peaks]: [number[], number[], number[]] = [[], [], []];
  for (let round = 0; round < 3; round++) {
    await inContainer(async (guest) => {
      const copy = `ssh -F ${quote(guest.sshConfig)} root@${guest.alias} 'cat >/srv/copy' <${quote(source)}`;
      peer.push((await run(["sh", "-c", copy])).seconds);
      await guest.must("rm /srv/copy");
      const { seconds, mebibytes } = await run(apply(folder, guest));
      await guest.must(`[ $(stat -c %s /srv/large) = ${1024 * MiB} ]`);
      ours.push(seconds);
      peaks.push(mebibytes);
    });
  }
  const [ratio, peak] = [median(ours) / median(peer), Math.max(...peaks)];
  return [
    `| ${work} | ${median(ours).toFixed(1)} s | \`ssh HOST 'cat >FILE'\`: ${median(peer).toFixed(1)} s | ${ratio.toFixed(2)} | 2, ${verdict(ratio <= 2)} |`,
    `| Its memory | ${peak.toFixed(0)} MiB | | | 250 MiB, ${verdict(peak < 250)} |`,
  ];
}

/** The seconds of the first apply, and of one with nothing to change. */
function timeFiles(count: number): Promise<[number, number]> {
  const folder = scratchFolder();
  const files = Array.from(
    { length: count },
    (_, i) => `files."/srv/many/${Math.floor(i / 100)}/${i}".text = "file ${i}\\n"`,
  );
  writeFiles(folder, { "box.hc": files.join("\n") });
  return inContainer(async (guest) => {
    const first = await time(apply(folder, guest), new RegExp(`: ${count} changes applied`));
    const again: number[] = [];
    for (let round = 0; round < 3; round++) again.push(await time(apply(folder, guest), /no changes/));
    return [first / 1000, median(again) / 1000];
  });
}

async function manyFiles(): Promise<string[]> {
  const works = ["The first `apply` of 20,000 files", "The same with nothing to change"];
  const reason = whyNoContainers();
  if (reason) return works.map((work) => skipped(work, reason));
  const [few, many] = [await timeFiles(2000), await timeFiles(20_000)];
  return works.map((work, i) => {
    const [a = 0, b = 0] = [many[i], few[i]];
    return `| ${work} | ${a.toFixed(1)} s | 2,000 files: ${b.toFixed(2)} s | ${(a / b).toFixed(1)} | 12, ${verdict(a / b <= 12)} |`;
  });
}

export const measurements: Measurements = { "large-file": largeFile, "many-files": manyFiles };
