import { statSync } from "node:fs";
import { basename, dirname, extname } from "node:path";
import { type LockEntry, readLock } from "../applier/state/lock-file.ts";
import type { Host } from "../compiler/index.ts";
import { identityOf } from "../generators/identity.ts";
import { type Connection, connect, describeTarget, type Target } from "../target/connect.ts";
import type { SilenceLimit } from "../target/session.ts";
import { alsoTrusting } from "../target/ssh.ts";
import { needsAsking, withUserSettings } from "../target/ssh-config.ts";
import { PasswordNeeded } from "../target/sudo.ts";
import type { Fleet } from "./fleet.ts";
import { FleetLock } from "./fleet-lock.ts";
import type { Asker } from "./sudo-password.ts";
import { type TargetOptions, targetOf } from "./targets.ts";

/** One connection for each host, opened on first use and kept until the command ends. */
export class Connections {
  private readonly open = new Map<string, Promise<Connection>>();
  /** Logins that were started ahead of their use. They ask no password, since the command may yet fail without them. */
  private readonly early = new Map<string, Promise<Connection>>();
  private readonly ending = new AbortController();

  /** `sshOptions` win over the user's configuration. */
  constructor(
    private readonly options: TargetOptions,
    private readonly asker: Asker,
    private readonly sshOptions: readonly string[] = [],
  ) {}

  describe(host: Host): string {
    return describeTarget(targetOf(identityOf(host), this.options));
  }

  to(host: Host, fleet: Fleet, silenceLimit?: SilenceLimit): Promise<Connection> {
    const logIn = (): Promise<Connection> => connect(this.targetOf(host, fleet), this.ending.signal, silenceLimit);
    const connection =
      this.open.get(host.name) ??
      this.early.get(host.name)?.catch((error: unknown) => {
        if (error instanceof PasswordNeeded && !this.ending.signal.aborted) return logIn();
        throw error;
      }) ??
      logIn();
    this.early.delete(host.name);
    this.open.set(host.name, connection);
    return connection;
  }

  /** The next use logs in again. */
  forget(host: Host): void {
    this.open.delete(host.name);
  }

  /** A login takes longer than compiling, so it starts first. Resolves once ssh runs. */
  prepare(host: Host, fleet: Fleet, silenceLimit?: SilenceLimit): Promise<void> {
    return this.startEarly(host.name, silenceLimit, () => this.targetOf(host, fleet));
  }

  /** With --target, the login does not even wait for the host's file to be read. */
  prepareFile(file: string, silenceLimit: SilenceLimit): Promise<void> {
    const stem = basename(file, extname(file));
    return this.startEarly(stem, silenceLimit, () => {
      if (this.options.target === undefined || !statSync(file).isFile()) return undefined;
      const lock = readLock(dirname(file));
      // Only the file says whether the entry, with the host's key, is under an earlier name.
      if (!lock.has(stem) && new FleetLock(lock).unclaimed({ file }).length > 0) return undefined;
      const target = targetOf({ stem, address: null, user: null, port: null }, this.options, this.asker);
      return this.trusting(target, lock.get(stem));
    });
  }

  close(): void {
    this.ending.abort();
  }

  /** Whatever goes wrong here comes up again when the connection is used. */
  private async startEarly(
    name: string,
    silenceLimit: SilenceLimit | undefined,
    find: () => Target | undefined,
  ): Promise<void> {
    try {
      let target = this.open.has(name) || this.early.has(name) ? undefined : find();
      if (target?.type === "ssh" && needsAsking(target.endpoint))
        target = { type: "ssh", endpoint: await withUserSettings(target.endpoint) };
      if (!target) return;
      const connection = connect(target, this.ending.signal, silenceLimit, false);
      connection.catch(() => {});
      this.early.set(name, connection);
    } catch {}
  }

  /** For a login that is not a session. */
  targetOf(host: Host, fleet: Fleet): Target {
    return this.trusting(targetOf(identityOf(host), this.options, this.asker), fleet.lockOf(host));
  }

  /** An installed host's key was made by hostc, so the lock file vouches for it where known_hosts cannot. */
  private trusting(target: Target, lock: LockEntry | undefined): Target {
    if (target.type !== "ssh") return target;
    const endpoint = { ...target.endpoint, options: [...target.endpoint.options, ...this.sshOptions] };
    return { type: "ssh", endpoint: alsoTrusting(endpoint, lock?.hostId && lock.keys.host ? [lock.keys.host] : []) };
  }
}
