import { join } from "node:path";
import { type Shell, shellOver } from "./guest.ts";
import { type Command, execute, quote } from "./process.ts";

export interface VmShell extends Shell {
  /** The guest's boot id once it has finished booting; undefined if it does not answer or is not that far. */
  probe(): Promise<string | undefined>;
}

/**
 * The harness's own way into a virtual machine, over one shared connection. It takes any host key, so it also
 * reaches a system that a test has installed, as long as root there accepts the lab's key.
 */
export function vmShell(directory: string, port: number, identityFile: string): VmShell {
  const options = [
    "BatchMode=yes",
    "IdentitiesOnly=yes",
    "IdentityAgent=none",
    "StrictHostKeyChecking=no",
    "UserKnownHostsFile=/dev/null",
    "GlobalKnownHostsFile=/dev/null",
    "LogLevel=ERROR",
    "KexAlgorithms=curve25519-sha256",
    "ControlMaster=auto",
    `ControlPath="${join(directory, "ssh.sock")}"`,
    "ControlPersist=yes",
    "ServerAliveInterval=10",
    "ServerAliveCountMax=30",
  ].map((option) => `-o${option}`);
  const ssh = (connectTimeout: number, command: string[]): Command => [
    "ssh",
    ...["-F", "/dev/null", "-i", identityFile, "-p", String(port), `-oConnectTimeout=${connectTimeout}`, ...options],
    "root@127.0.0.1",
    command.map(quote).join(" "),
  ];
  const report = "systemctl is-system-running --wait; cat /proc/sys/kernel/random/boot_id";
  return {
    ...shellOver((command, runOptions) => execute(ssh(120, command), runOptions)),
    async probe() {
      // QEMU accepts a forwarded connection even while the guest is down, so only a login proves anything.
      const { stdout } = await execute(ssh(15, ["sh", "-c", report]), { timeoutMs: 120_000 });
      return /^(?:running|degraded)\n(\S+)$/m.exec(stdout)?.[1];
    },
  };
}
