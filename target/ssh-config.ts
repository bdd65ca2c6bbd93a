/** `-o` wins over ssh's configuration, so hostc has to know which of its defaults the user has a value for. */

import { execFile } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { userInfo } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { cannotRun } from "./missing-program.ts";
import { type SshEndpoint, sshDestination } from "./ssh.ts";

/** What `ssh -G` prints for each where nothing sets it. */
const unset = new Map([
  ["connecttimeout", "none"],
  ["serveraliveinterval", "0"],
  ["serveralivecountmax", "3"],
]);

const deepestInclude = 16;
/** A `Match exec` or the look-up of a canonical name may hang. */
const timeoutMs = 30_000;

function orNothing<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** At least the files that an `Include` means. Undefined where only ssh can tell. */
function included(pattern: string, base: string): string[] | undefined {
  const path = resolve(base, pattern);
  const folder = dirname(path);
  if (/["'\\%$~]/.test(pattern) || /[*?[]/.test(folder)) return undefined;
  if (!/[*?[]/.test(basename(path))) return [path];
  return (orNothing(() => readdirSync(folder)) ?? []).map((name) => join(folder, name));
}

/** False only if no host can get one of the settings from this file. */
function mayConfigure(file: string, base: string, seen: Set<string>, depth = 0): boolean {
  if (seen.has(file)) return false;
  seen.add(file);
  const text = orNothing(() => readFileSync(file, "utf8")) ?? "";
  if (depth > deepestInclude || /^[^#\n]*(ConnectTimeout|ServerAlive|SetupTimeOut|ProtocolKeepAlives)/im.test(text))
    return true;
  const patterns = [...text.matchAll(/^\s*Include[\s=]+(.*)/gim)]
    .flatMap((match) => match[1]?.match(/(?:"[^"]*"|\S)+/g) ?? [])
    .map((word) => word.replace(/^"([^"]*)"$/, "$1"));
  return patterns.some(
    (pattern) => included(pattern, base)?.some((each) => mayConfigure(each, base, seen, depth + 1)) ?? true,
  );
}

const searched = new Map<string | undefined, boolean>();

/** Asking ssh costs a tenth of a login and runs each `Match exec` again, so the files are searched first. */
export function needsAsking({ configFile, configured }: SshEndpoint): boolean {
  if (configured) return false;
  const answer = searched.get(configFile) ?? search(configFile);
  searched.set(configFile, answer);
  return answer;
}

function search(configFile: string | undefined): boolean {
  const home = orNothing(() => userInfo().homedir);
  if (home === undefined) return true;
  const own = join(home, ".ssh");
  if (configFile !== undefined) return mayConfigure(configFile, own, new Set());
  return ["/etc/ssh", "/usr/local/etc/ssh", "/opt/homebrew/etc/ssh"]
    .map((folder) => [join(folder, "ssh_config"), folder] as const)
    .concat([[join(own, "config"), own]])
    .some(([file, base]) => mayConfigure(file, base, new Set()));
}

/** Every login waits for this, so it does without `execute`, which would load execa first. */
function settingsOf(endpoint: SshEndpoint): Promise<string> {
  // Debian's ssh has another default interval in batch mode.
  const args = ["-G", "-T", "-o", "BatchMode=no", ...sshDestination(endpoint)];
  return new Promise((resolve, reject) => {
    const child = execFile("ssh", args, { timeout: timeoutMs }, (error, stdout) =>
      error && child.pid === undefined ? reject(cannotRun("ssh", error as NodeJS.ErrnoException)) : resolve(stdout),
    );
    child.stdin?.end();
  });
}

/** A configuration that ssh rejects sets nothing here, and the login then says what is wrong with it. */
export async function withUserSettings(endpoint: SshEndpoint): Promise<SshEndpoint> {
  const stdout = await settingsOf(endpoint);
  const configured = stdout.split("\n").flatMap((line) => {
    const [name = "", value] = line.split(" ");
    return unset.has(name) && unset.get(name) !== value ? [`${name}=${value}`] : [];
  });
  return { ...endpoint, configured };
}
