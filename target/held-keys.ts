import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { sha256 } from "./hash.ts";
import { execute } from "./process.ts";
import { type SshEndpoint, sshCommand } from "./ssh.ts";

/** As `ssh-keygen -l` prints it. Undefined for a line that holds no key. */
export function fingerprintOfKey(line: string): string | undefined {
  const blob = /(?:^|\s)(?:ssh|ecdsa|sk)-\S+\s+(AAAA[A-Za-z0-9+/=]+)/.exec(line)?.[1];
  if (!blob) return undefined;
  return `SHA256:${Buffer.from(sha256(Buffer.from(blob, "base64")), "hex")
    .toString("base64")
    .replace(/=+$/, "")}`;
}

/** The fingerprints of the keys that ssh would offer to this endpoint, from files and from the agent. */
export async function heldKeys(endpoint: SshEndpoint): Promise<Set<string>> {
  const [, ...words] = sshCommand(endpoint, "true");
  const { stdout } = await execute(["ssh", "-G", ...words]);
  const setting = (name: string): string[] =>
    [...stdout.matchAll(new RegExp(`^${name} (.*)`, "gm"))].map((match) =>
      (match[1] ?? "").replace(/^(~|%d)/, homedir()),
    );
  const files = setting("identityfile").filter((file) => existsSync(file));
  const [agent] = setting("identityagent").filter((name) => name !== "SSH_AUTH_SOCK" && !name.startsWith("$"));
  const usesAgent = setting("identitiesonly")[0] !== "yes";
  const listings = await Promise.all([
    ...files.map((file) => execute(["ssh-keygen", "-l", "-f", file])),
    ...(usesAgent ? [execute(["env", ...(agent ? [`SSH_AUTH_SOCK=${agent}`] : []), "ssh-add", "-l"])] : []),
  ]);
  return new Set(listings.flatMap((listing) => listing.stdout.match(/SHA256:\S+/g) ?? []));
}

export function holdsOneOf(held: ReadonlySet<string>, lines: readonly string[]): boolean {
  return lines.some((line) => held.has(fingerprintOfKey(line) ?? ""));
}
