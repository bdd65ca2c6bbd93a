import { readFileSync } from "node:fs";
import { join } from "node:path";
import { startEditor } from "../test/support/editor.ts";
import { bin, repository } from "../test/support/hostc.ts";
import { type Measurements, median, time, verdict } from "./measure.ts";

const TARGET_MS = 100;

/** Types a line into a file of the example fleet key by key, and then a comment, which leaves all to be evaluated. */
async function typing(file: string): Promise<string> {
  const editor = await startEditor(repository);
  const [text, line] = [
    readFileSync(join(repository, file), "utf8"),
    'packages = ["tmux"] # for long jobs over SSH, which may drop',
  ];
  await editor.type(file, text);
  const [times, peer]: [number[], number[]] = [[], []];
  for (let length = 1; length <= line.length; length++) {
    const start = performance.now();
    const marks = await editor.type(file, text + line.slice(0, length));
    times.push(performance.now() - start);
    if ((marks.length === 0) !== length > line.indexOf("]")) throw new Error(`wrong diagnostics after key ${length}`);
    if (length % 6 === 0) peer.push(await time([process.execPath, bin, "check", join(repository, "hosts/nas.hc")]));
    else await new Promise((resolve) => setTimeout(resolve, 120));
  }
  await editor.stop();
  const [usual, slow] = [median(times), times.toSorted((a, b) => a - b)[Math.floor(times.length * 0.95)] ?? Number.NaN];
  const ours = `${usual.toFixed(0)} ms; 95% within ${slow.toFixed(0)} ms`;
  const ratio = (usual / median(peer)).toFixed(2);
  return `| Diagnostics after a key in ${file} | ${ours} | \`check hosts/nas.hc\`: ${median(peer).toFixed(0)} ms | ${ratio} | ${TARGET_MS} ms, ${verdict(slow <= TARGET_MS)} |`;
}

export const measurements: Measurements = {
  editor: async () => [await typing("hosts/nas.hc"), await typing("hosts/common/base.hc")],
};
