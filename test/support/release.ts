import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { cached, check } from "../lab/index.ts";
import { repository } from "./hostc.ts";

/** The first release, whose hosts and stored formats every later one has to take. */
export const firstRelease = "7d94401";

export function whyNoRelease(commit: string) {
  const { status } = spawnSync("git", ["-C", repository, "cat-file", "-e", `${commit}^{commit}`]);
  return status === 0 ? undefined : `this checkout lacks the commit ${commit}`;
}

/** The program of an earlier release, built from this repository's history. */
export async function releasedProgram(commit: string) {
  const script = 'git -C "$1" archive "$2" | tar -x && scripts/setup.sh';
  const folder = await cached(`release-${commit}`, script, async (cwd) => {
    await check(["sh", "-ec", script, "sh", repository, commit], { cwd, env: process.env });
  });
  return join(folder, "bin/hostc.cjs");
}
