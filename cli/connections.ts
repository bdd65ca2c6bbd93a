import { type Connection, connect, describeTarget, type Target } from "../applier/transport/target.ts";
import type { Host } from "../compiler/index.ts";
import { identityOf } from "../generators/index.ts";
import { type TargetOptions, targetOf } from "./targets.ts";

/** One connection for each host, opened on first use and kept until the command ends. */
export class Connections {
  private readonly open = new Map<string, Promise<Connection>>();
  private readonly ending = new AbortController();

  constructor(private readonly options: TargetOptions) {}

  describe(host: Host): string {
    return describeTarget(this.targetOf(host));
  }

  to(host: Host): Promise<Connection> {
    const connection = this.open.get(host.name) ?? connect(this.targetOf(host), this.ending.signal);
    this.open.set(host.name, connection);
    return connection;
  }

  /** A login takes longer than compiling, so it starts first. Whatever goes wrong comes up again in its turn. */
  prepare(host: Host): void {
    try {
      this.to(host).catch(() => {});
    } catch {}
  }

  close(): void {
    this.ending.abort();
  }

  private targetOf(host: Host): Target {
    return targetOf(identityOf(host), this.options);
  }
}
