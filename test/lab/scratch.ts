import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readdir, writeFile } from "node:fs/promises";
import type { Socket } from "node:net";
import { basename, join } from "node:path";
import { cacheDirectory } from "./cache.ts";
import { execute, quote, searchPath } from "./process.ts";

/** The working directory of one container or virtual machine. */
export interface Scratch {
  directory: string;
  /** Unique on this machine, and valid as a host name. */
  name: string;
  /** Runs the clean-up and deletes the directory. May be called more than once. */
  remove(): Promise<void>;
}

/**
 * Makes a directory that cannot outlive this process. A detached janitor waits for our end of a pipe to close, which
 * even SIGKILL does, and then runs the script from `cleanUp`. Should the janitor be killed too, its lock on the
 * directory comes free and the next caller finishes the job.
 */
export async function createScratch(
  kind: string,
  cleanUp: (directory: string, name: string) => string = () => "",
): Promise<Scratch> {
  const parent = join(cacheDirectory(), "run");
  await mkdir(parent, { recursive: true, mode: 0o700 });
  await removeAbandoned(parent);

  const directory = await mkdtemp(join(parent, `${kind}-`));
  const name = `hostc-lab-${basename(directory)}`;
  const script = join(directory, "clean-up.sh");
  const janitor = spawn("flock", [directory, "sh", "-c", 'echo locked; cat > /dev/null; exec sh -e "$0"', script], {
    cwd: "/",
    detached: true,
    env: { PATH: searchPath() },
    stdio: ["pipe", "pipe", "ignore"],
  });
  const exited = once(janitor, "exit");
  await Promise.race([once(janitor.stdout, "data"), exited]);
  if (janitor.exitCode !== null) throw new Error(`could not lock ${directory}`);
  await writeFile(script, `${cleanUp(directory, name)}\nrm -rf --one-file-system ${quote(directory)}\n`);
  for (const handle of [janitor, janitor.stdin as Socket, janitor.stdout as Socket]) handle.unref();

  return {
    directory,
    name,
    async remove() {
      janitor.ref();
      janitor.stdin.end();
      await exited;
      if (existsSync(directory)) throw new Error(`the clean-up failed; to see why, run: sh -ex ${script}`);
    },
  };
}

async function removeAbandoned(parent: string): Promise<void> {
  const scripts = (await readdir(parent)).map((name) => join(parent, name, "clean-up.sh")).filter(existsSync);
  const sweep = 'for script; do (flock --nonblock 9 && sh -e "$script") 9< "${script%/*}"; done';
  if (scripts.length > 0) await execute(["sh", "-c", sweep, "sh", ...scripts]);
}
