import { execFile } from "node:child_process";
import { pinned, type SshEndpoint, sshCommand } from "../../target/ssh.ts";

export interface Dropbear {
  endpoint: SshEndpoint;
  hostKey: string;
}

/** What answers with the initramfs's key, if anything does. It is sent no input, even where a command is forced. */
export function probeDropbear({ endpoint, hostKey }: Dropbear, seconds: number): Promise<"locked" | "rescue" | null> {
  const quiet = { ...endpoint, options: ["BatchMode=yes", ...endpoint.options] };
  const [program, ...args] = sshCommand(pinned(quiet, hostKey), "test ! -e /run/hostc/installer || echo rescue");
  return new Promise((resolve) => {
    const child = execFile(program, args, { timeout: seconds * 1000 }, (error, stdout, stderr) => {
      const loggedIn = !error || (typeof error.code === "number" && error.code !== 255);
      if (/^rescue$/m.test(stdout)) resolve("rescue");
      else resolve((loggedIn && !child.killed) || /^ready$/m.test(stdout) || refusesLogin(stderr) ? "locked" : null);
    });
    child.stdin?.end();
  });
}

/** ssh gets this far only once it has accepted the host's key. A jump host's refusal is followed by a lost connection. */
export function refusesLogin(stderr: string): boolean {
  return /Permission denied \(/.test(stderr) && !/kex_exchange_identification|Connection closed by/.test(stderr);
}
