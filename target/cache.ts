import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { idOf } from "./hash.ts";

export function cacheFolder(): string {
  const folder = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "hostc");
  mkdirSync(folder, { recursive: true });
  return folder;
}

/** A directory in the user's cache, made whole or not at all. */
export async function cached(
  name: string,
  inputs: readonly string[],
  make: (directory: string) => Promise<void>,
): Promise<string> {
  const directory = join(cacheFolder(), `${name}-${idOf(JSON.stringify(inputs))}`);
  if (existsSync(directory)) return directory;
  const temporary = mkdtempSync(`${directory}.part-`);
  try {
    await make(temporary);
    if (!existsSync(directory)) renameSync(temporary, directory);
  } finally {
    rmSync(temporary, { recursive: true, force: true });
  }
  return directory;
}
