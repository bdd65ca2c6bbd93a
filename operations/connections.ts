import { statSync } from "node:fs";
import { basename, dirname, extname } from "node:path";
import { type LockEntry, readLock } from "../applier/state/lock-file.ts";
import type { Host } from "../compiler/index.ts";
import { identityOf } from "../generators/identity.ts";
import { type Connection, connect, describeTarget, type Target } from "../target/connect.ts";
import type { SilenceLimit } from "../target/session.ts";
import { alsoTrusting } from "../target/ssh.ts";
import { needsAsking, withUserSettings } from "../target/ssh-config.ts";
import type { Fleet } from "./fleet.ts";
import { type TargetOptions, targetOf } from "./targets.ts";

/** One connection for each host, opened on first use and kept until the command ends. */
export class Connections {
  private readonly open = new Map<string, Promise<Connection>>();
  private readonly ending = new AbortController();

  /** `sshOptions` win over the user's configuration. */
  constructor(
    private readonly options: TargetOptions,
    private readonly sshOptions: readonly string[] = [],
  ) {}

  describe(host: Host): string {
    return describeTarget(targetOf(identityOf(host), this.options));
  }

  to(host: Host, fleet: Fleet, silenceLimit?: SilenceLimit): Promise<Connection> {
    return this.open.get(host.name) ?? this.start(host.name, this.targetOf(host, fleet), silenceLimit);
  }

  /** The next use logs in again. */
  forget(host: Host): void {
    this.open.delete(host.name);
  }

  /** A login takes longer than compiling, so it starts first. Resolves once ssh runs. */
  prepare(host: Host, fleet: Fleet, silenceLimit: SilenceLimit): Promise<void> {
    return this.startEarly(host.name, silenceLimit, () => this.targetOf(host, fleet));
  }

  /** With --target, the login does not even wait for the host's file to be read. */
  prepareFile(file: string, silenceLimit: SilenceLimit): Promise<void> {
    const stem = basename(file, extname(file));
    return this.startEarly(stem, silenceLimit, () => {
      if (this.options.target === undefined || !statSync(file).isFile()) return undefined;
      const lock = readLock(dirname(file));
      return this.trusting(targetOf({ stem, address: null, user: null, port: null }, this.options), lock.get(stem));
    });
  }

  close(): void {
    this.ending.abort();
  }

  private start(name: string, target: Target, silenceLimit?: SilenceLimit): Promise<Connection> {
    const connection = connect(target, this.ending.signal, silenceLimit);
    this.open.set(name, connection);
    return connection;
  }

  /** Whatever goes wrong here comes up again when the connection is used. */
  private async startEarly(name: string, silenceLimit: SilenceLimit, find: () => Target | undefined): Promise<void> {
    try {
      let target = this.open.has(name) ? undefined : find();
      if (target?.type === "ssh" && needsAsking(target.endpoint))
        target = { type: "ssh", endpoint: await withUserSettings(target.endpoint) };
      if (target) this.start(name, target, silenceLimit).catch(() => {});
    } catch {}
  }

  private targetOf(host: Host, fleet: Fleet): Target {
    return this.trusting(targetOf(identityOf(host), this.options), fleet.lockOf(host));
  }

  /** An installed host's key was made by hostc, so the lock file vouches for it where known_hosts cannot. */
  private trusting(target: Target, lock: LockEntry | undefined): Target {
    if (target.type !== "ssh") return target;
    const endpoint = { ...target.endpoint, options: [...target.endpoint.options, ...this.sshOptions] };
    return { type: "ssh", endpoint: alsoTrusting(endpoint, lock?.hostId && lock.keys.host ? [lock.keys.host] : []) };
  }
}
