import { execute } from "../../target/process.ts";
import { pinned, type SshEndpoint, sshCommand } from "../../target/ssh.ts";

export interface Dropbear {
  endpoint: SshEndpoint;
  hostKey: string;
}

/** What answers with the initramfs's key, if anything does. It is sent no input, even where a command is forced. */
export async function probeDropbear(
  { endpoint, hostKey }: Dropbear,
  seconds: number,
): Promise<"locked" | "rescue" | null> {
  const quiet = { ...endpoint, options: ["BatchMode=yes", ...endpoint.options] };
  const command = sshCommand(pinned(quiet, hostKey), "test ! -e /run/hostc/installer || echo rescue");
  // Without ssh, the login has failed already, and has said why.
  const answer = await execute(command, { timeoutMs: seconds * 1000 }).catch(() => undefined);
  if (!answer) return null;
  const { status, stdout, stderr } = answer;
  if (/^rescue$/m.test(stdout)) return "rescue";
  return status !== 255 || /^ready$/m.test(stdout) || refusesLogin(stderr) ? "locked" : null;
}

/** ssh gets this far only once it has accepted the host's key. A jump host's refusal is followed by a lost connection. */
export function refusesLogin(stderr: string): boolean {
  return /Permission denied \(/.test(stderr) && !/kex_exchange_identification|Connection closed by/.test(stderr);
}
