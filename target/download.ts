// Files that the controller fetches once, and keeps in its cache under their checksums.
import { createHash, randomBytes } from "node:crypto";
import { createReadStream, existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { cacheFolder } from "./cache.ts";
import { Failure, withoutPassword } from "./failure.ts";
import { execute } from "./process.ts";

export interface Download {
  url: string;
  sha256: string;
}

/** curl follows the user's proxy and certificate settings. A transfer that stands still is given up. */
export const curl = [
  ...["curl", "--disable", "--silent", "--show-error", "--globoff", "--location", "--proto-redir", "=http,https"],
  ...["--connect-timeout", "30", "--speed-limit", "1", "--speed-time", "60"],
] as [string, ...string[]];

async function sumOf(file: string): Promise<string> {
  const sum = createHash("sha256");
  await pipeline(createReadStream(file), sum);
  return sum.digest("hex");
}

async function fetchInto(file: string, { url, sha256 }: Download, onProgress: (text: string) => void): Promise<string> {
  if (existsSync(file) && (await sumOf(file)) === sha256) return file;
  const shown = withoutPassword(url);
  onProgress(`download ${shown}`);
  const part = `${file}.part-${randomBytes(4).toString("hex")}`;
  try {
    const { status, stderr } = await execute([...curl, "--fail", "--output", part, "--url", url]);
    if (status !== 0) throw new Failure(`cannot download ${shown}: ${stderr.trim().replace(/^curl: \(\d+\) /, "")}`);
    const found = await sumOf(part);
    if (found !== sha256)
      throw new Failure(
        `${shown} has the sha256 ${found}, but the config expects ${sha256}`,
        "if you trust what is there now, put its checksum in the config",
      );
    renameSync(part, file);
    return file;
  } finally {
    rmSync(part, { force: true });
  }
}

/** Hosts that are changed side by side wait for one transfer. */
const underWay = new Map<string, Promise<string>>();

/** Answers with a file that has this checksum. */
export function download(wanted: Download, onProgress: (text: string) => void = () => {}): Promise<string> {
  const folder = join(cacheFolder(), "files");
  const file = join(folder, wanted.sha256);
  mkdirSync(folder, { recursive: true });
  const transfer = underWay.get(file) ?? fetchInto(file, wanted, onProgress).finally(() => underWay.delete(file));
  underWay.set(file, transfer);
  return transfer;
}
