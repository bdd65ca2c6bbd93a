import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Namespace } from "./namespace.ts";
import { searchPath } from "./process.ts";
import { waitFor } from "./wait.ts";

/** A real dnsmasq that knows only what it is told, and asks no other server. */
export class Dnsmasq {
  private child?: ChildProcess;
  private readonly logFile: string;

  constructor(
    private readonly namespace: Namespace,
    private readonly directory: string,
  ) {
    this.logFile = join(directory, "dnsmasq.log");
    writeFileSync(this.logFile, "");
  }

  /** Every query and lease so far. */
  log(): string {
    return readFileSync(this.logFile, "utf8");
  }

  /** Starts it, or starts it anew, with these lines of dnsmasq.conf. Leases stay. */
  async start(settings: string[]): Promise<void> {
    await this.stop();
    const file = join(this.directory, "dnsmasq.conf");
    const own = ["no-resolv", "no-hosts", "local=/#/", "log-queries", "log-facility=-", "user=root", "pid-file="];
    const leases = `dhcp-leasefile=${join(this.directory, "leases")}`;
    writeFileSync(file, `${[...own, leases, ...settings].join("\n")}\n`);
    const before = this.log().length;
    const log = openSync(this.logFile, "a");
    // In debug mode it keeps its user and group, and with them the signal that ties it to this process.
    const command = this.namespace.command(["dnsmasq", "--no-daemon", `--conf-file=${file}`]);
    const child = spawn("setpriv", ["--pdeathsig", "KILL", ...command], {
      env: { PATH: searchPath() },
      stdio: ["ignore", log, log],
    });
    closeSync(log);
    child.unref();
    this.child = child;
    await waitFor("dnsmasq", () => {
      const said = this.log().slice(before);
      if (child.exitCode !== null) throw new Error(`dnsmasq did not start:\n${said}`);
      return said.includes("started, version");
    });
  }

  async stop(): Promise<void> {
    const { child } = this;
    this.child = undefined;
    if (!child || child.exitCode !== null || child.signalCode !== null) return;
    child.ref();
    child.kill();
    await once(child, "exit");
  }
}
