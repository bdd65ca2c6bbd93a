import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, rename } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { check } from "./process.ts";

export function cacheDirectory(): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "hostc-lab");
}

/**
 * The directory that `build` fills for these inputs, built on first use. An entry gets its name only once it is
 * complete, and a second builder waits for the first instead of repeating the work.
 */
export async function cached(
  name: string,
  inputs: unknown,
  build: (directory: string) => Promise<void>,
): Promise<string> {
  const hash = createHash("sha256").update(JSON.stringify(inputs)).digest("hex").slice(0, 12);
  const entry = join(cacheDirectory(), `${name}-${hash}`);
  if (existsSync(entry)) return entry;

  await mkdir(cacheDirectory(), { recursive: true, mode: 0o700 });
  const unlock = await lock(`${entry}.lock`);
  const partial = `${entry}.partial`;
  const discardPartial = () => check(["rm", "-rf", "--one-file-system", partial]);
  try {
    if (existsSync(entry)) return entry;
    console.error(`lab: building ${name}`);
    const started = Date.now();
    await discardPartial();
    await mkdir(partial);
    await build(partial);
    await check(["sync", "--file-system", partial]);
    await rename(partial, entry);
    console.error(`lab: built ${name} in ${Math.round((Date.now() - started) / 1000)} s`);
    return entry;
  } finally {
    await discardPartial().finally(unlock);
  }
}

/** The lock belongs to a child that reads our pipe, so it is released however this process ends. */
function lock(path: string): Promise<() => void> {
  return new Promise((resolve, reject) => {
    const holder = spawn("flock", [path, "sh", "-c", "echo locked; exec cat"], { stdio: ["pipe", "pipe", "inherit"] });
    holder.on("error", reject);
    holder.on("exit", () => reject(new Error(`could not lock ${path}`)));
    holder.stdout.once("data", () => resolve(() => holder.stdin.end()));
  });
}
