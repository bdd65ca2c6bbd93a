import { execute } from "../test/lab/index.ts";

export type Command = [string, ...string[]];

/** What a benchmark file exports. Each name is one for `npm run bench -- NAME`, and gives rows of the table. */
export type Measurements = Record<string, () => Promise<string[]>>;

export interface Comparison {
  work: string;
  ours: Command;
  peerName: string;
  /** Several run side by side, until the last has ended. */
  peer: Command | Command[];
  /** The most that ours may take, in multiples of the peer. A row without one is only for the record. */
  target?: number;
  /** What our output must say, so that a fast failure is not taken for speed. */
  expected: RegExp;
  rounds: number;
  /** Prepares each run of ours, and is not timed. */
  before?(round: number): void;
}

/** Commands run in the caller's environment, as they would from a shell: it bears on how long Node takes to start. */
export async function time(command: Command, expected = /^/, env: NodeJS.ProcessEnv = {}): Promise<number> {
  const start = performance.now();
  const { status, stdout, stderr } = await execute(command, { env: { ...process.env, ...env } });
  const took = performance.now() - start;
  if (status !== 0 || !expected.test(stdout)) throw new Error(`${command.join(" ")} failed:\n${stdout}${stderr}`);
  return took;
}

export function median(times: number[]): number {
  return times.toSorted((a, b) => a - b)[Math.floor(times.length / 2)] ?? Number.NaN;
}

export const header = "| Work | hostc | Peer | Ratio | Target |\n|---|---|---|---|---|";

export function skipped(work: string, reason: string): string {
  return `| ${work} | skipped: ${reason} | | | |`;
}

export function verdict(isMet: boolean): string {
  return isMet ? "met" : "MISSED";
}

async function timeTogether(commands: Command | Command[]): Promise<number> {
  const all = (Array.isArray(commands[0]) ? commands : [commands]) as Command[];
  const start = performance.now();
  await Promise.all(all.map((command) => time(command)));
  return performance.now() - start;
}

/** Runs the two in turn, so that both meet the same load, and gives the medians of ours and the peer. */
export async function medians({ ours, peer, expected, rounds, before }: Comparison): Promise<[number, number]> {
  const [ourTimes, peerTimes]: [number[], number[]] = [[], []];
  for (let round = 0; round <= rounds; round++) {
    peerTimes.push(await timeTogether(peer));
    before?.(round);
    ourTimes.push(await time(ours, expected));
  }
  return [median(ourTimes.slice(1)), median(peerTimes.slice(1))];
}

export function rowOf(
  { work, peerName, target }: Pick<Comparison, "work" | "peerName" | "target">,
  [a, b]: [number, number],
): string {
  return `| ${work} | ${a.toFixed(0)} ms | ${peerName}: ${b.toFixed(0)} ms | ${(a / b).toFixed(2)} | ${target === undefined ? "" : `${target}, ${verdict(a / b <= target)}`} |`;
}

export async function compare(comparison: Comparison): Promise<string> {
  return rowOf(comparison, await medians(comparison));
}
