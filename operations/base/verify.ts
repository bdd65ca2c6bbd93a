// Finds a damaged copy of what an install unpacks, while the target's disks are still as they were.
import { createHash } from "node:crypto";
import { createReadStream, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Failure } from "../../target/failure.ts";
import { execute, hasProgram } from "../../target/process.ts";
import type { Base } from "./base.ts";
import type { ExtraPackages } from "./extra-packages.ts";

function damaged(file: string, folder: string): Failure {
  return new Failure(`${file} is damaged, and no disk has changed`, `delete ${folder}, or copy it anew`);
}

async function checksumOf(file: string): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of createReadStream(file)) hash.update(chunk);
  return hash.digest("hex");
}

/** It takes zstd to tell. */
export async function verifyBase({ directory }: Base): Promise<void> {
  const file = join(directory, "system.tar.zst");
  if ((await hasProgram("zstd")) && (await execute(["zstd", "--test", "--force", file])).status !== 0)
    throw damaged(file, directory);
}

export async function verifyExtraPackages({ directory }: ExtraPackages): Promise<void> {
  if (directory === null) return;
  const index = readFileSync(join(directory, "Packages"), "utf8");
  for (const [, name = "", sum] of index.matchAll(/^Filename: (.*)\nSize: \d+\nSHA256: (.*)$/gm)) {
    const file = join(directory, name);
    if (!existsSync(file) || (await checksumOf(file)) !== sum) throw damaged(file, directory);
  }
}
