import { execute, missingTool } from "../test/lab/index.ts";
import type { Command } from "./measure.ts";

const GNU_TIME = "/usr/bin/time";

export interface Run {
  seconds: number;
  /** The peak of its resident memory. */
  mebibytes: number;
  stdout: string;
}

/** GNU time leaves out what this process spends on starting the command and on taking in its output. */
export async function run(command: Command): Promise<Run> {
  const { status, stdout, stderr } = await execute([GNU_TIME, "-f", "%e %M", ...command], { env: process.env });
  if (status !== 0) throw new Error(`${command.join(" ")} failed:\n${stderr}`);
  const [seconds, kibibytes] = stderr.trim().split(/\s/).slice(-2);
  return { seconds: Number(seconds), mebibytes: Number(kibibytes) / 1024, stdout };
}

export function whyNoPeaks(): string | undefined {
  return process.platform === "linux" ? missingTool(GNU_TIME) : "peak memory is measured only on Linux";
}
