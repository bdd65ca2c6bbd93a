import { appendFile, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { check } from "./process.ts";

export interface SshAccess {
  /** A file for `ssh -F`. It sends every host name to this guest, and leaves the user to the caller. */
  sshConfig: string;
  /** A host name to use with it. */
  alias: string;
  /** The key that `root` and `tester` accept, as a line for authorized_keys. */
  publicKey: string;
  identityFile: string;
  /** Accepts one more host key under every name, such as that of a system which the test installed. */
  trustHostKey(publicKey: string): Promise<void>;
}

export const clientKey = "client_key";
export const hostKey = "host_key";

/** Makes a client key and a host key in `directory`. */
export async function generateKeys(directory: string): Promise<void> {
  for (const name of [clientKey, hostKey]) {
    await check(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", "hostc-lab", "-f", join(directory, name)]);
  }
}

/**
 * Writes the client's files into `directory`, for the keys in `keys`. The route is a ProxyCommand, so neither the
 * name nor the port that a caller gives to ssh can lead anywhere but into the guest.
 */
export async function writeSshAccess(directory: string, keys: string, proxyCommand: string): Promise<SshAccess> {
  const sshConfig = join(directory, "ssh_config");
  const knownHosts = join(directory, "known_hosts");
  const identityFile = join(keys, clientKey);
  const trustHostKey = (publicKey: string) => appendFile(knownHosts, `* ${publicKey.trim()}\n`);
  await trustHostKey(await readFile(join(keys, `${hostKey}.pub`), "utf8"));
  await writeFile(
    sshConfig,
    `Host *
  ProxyCommand ${proxyCommand}
  IdentityFile "${identityFile}"
  IdentitiesOnly yes
  IdentityAgent none
  UserKnownHostsFile "${knownHosts}"
  GlobalKnownHostsFile /dev/null
  StrictHostKeyChecking yes
  UpdateHostKeys no
  BatchMode yes
  # The default post-quantum exchange takes seconds on an emulated processor.
  KexAlgorithms curve25519-sha256
`,
  );
  const publicKey = (await readFile(`${identityFile}.pub`, "utf8")).trim();
  return { sshConfig, alias: "lab", publicKey, identityFile, trustHostKey };
}
