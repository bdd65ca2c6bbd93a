import { readdirSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { authorizedKeyFault } from "../../generators/accounts/authorized-key.ts";
import { listOf } from "./print.ts";

/** The public keys that `ssh` offers by default. */
function ownKeys(): string[] {
  const folder = join(homedir(), ".ssh");
  try {
    const names = readdirSync(folder).filter((name) => /^id_(ed25519|ecdsa|rsa)(_sk)?\.pub$/.test(name));
    return names
      .map((name) => readFileSync(join(folder, name), "utf8").trim())
      .filter((key) => !authorizedKeyFault(key));
  } catch {
    return [];
  }
}

/** The files of a new repository, by their paths. */
export function starterFiles(name: string): Record<string, string> {
  const keys = ownKeys();
  const hint = keys.length > 0 ? "" : "# Put your public key here. `ssh-keygen -t ed25519` makes one.\n";
  return {
    "hosts/common/base.hc": `# What every machine shares.

packages = ["curl", "htop"]
ssh.enable = true

users.admin {
  sudo = true
  ${hint}authorizedKeys = ${listOf(keys)}
}`,
    [`hosts/${name}.hc`]: `# One machine. Each file in this folder is a host, and \`hostc options WORD\` finds more to set.

import "common/base.hc"

# host.address = "192.0.2.7"

files."/etc/motd".text = "\${config.host.name} is managed by hostc.\\n"`,
  };
}
