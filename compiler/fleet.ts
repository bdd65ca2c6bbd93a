import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { SharedResults } from "./eval/sharing.ts";
import { type Lazy, Table } from "./eval/table.ts";
import { compareText } from "./eval/text.ts";
import type { HostEvaluation } from "./host-evaluation.ts";

export const EXTENSION = ".hc";

/** A peer's configuration. Its file is not opened until something in it is read. */
class Peer extends Table {
  constructor(private readonly host: HostEvaluation) {
    super();
  }

  keys(): readonly string[] {
    return this.host.config().keys();
  }

  has(key: string): boolean {
    return this.host.config().has(key);
  }

  get(key: string): Lazy | undefined {
    return this.host.config().get(key);
  }

  override omits(key: string): boolean {
    return this.host.config().omits(key);
  }

  override get resolved(): Table {
    return this.host.config();
  }

  override get forBuiltins(): Table {
    return this.host.config().forBuiltins;
  }
}

/** The hosts of one folder. It is also the value of `fleet`. */
export class Fleet extends Table {
  readonly shared = new SharedResults();
  private readonly hosts = new Map<string, HostEvaluation>();
  private prefix: string | undefined = undefined;
  private listed: { names: readonly string[]; set: ReadonlySet<string> } | undefined = undefined;

  constructor(
    private readonly folder: string,
    private readonly open: (name: string, file: string, fleet: Fleet) => HostEvaluation,
    private readonly isHost: (file: string) => boolean,
    readonly onHeavyWork?: () => void,
  ) {
    super();
  }

  get opened(): number {
    return this.hosts.size;
  }

  host(name: string, file?: string): HostEvaluation {
    let host = this.hosts.get(name);
    if (!host) {
      host = this.open(name, file ?? this.fileOf(name), this);
      this.hosts.set(name, host);
    }
    return host;
  }

  keys(): readonly string[] {
    return this.list().names;
  }

  has(name: string): boolean {
    return this.list().set.has(name);
  }

  get(name: string): Lazy | undefined {
    return this.has(name) ? new Peer(this.host(name)) : undefined;
  }

  private fileOf(name: string): string {
    this.prefix ??= join(this.folder, "_").slice(0, -1);
    return this.prefix + name + EXTENSION;
  }

  private list(): NonNullable<Fleet["listed"]> {
    if (!this.listed) {
      const names = this.readNames()
        .filter((name) => this.isHost(this.fileOf(name)))
        .sort(compareText);
      this.listed = { names, set: new Set(names) };
    }
    return this.listed;
  }

  private readNames(): string[] {
    try {
      return readdirSync(this.folder, { withFileTypes: true })
        .filter(({ name }) => name.endsWith(EXTENSION) && !name.startsWith("."))
        .filter((entry) => !(entry.isSymbolicLink() ? isFolder(join(this.folder, entry.name)) : entry.isDirectory()))
        .map(({ name }) => name.slice(0, -EXTENSION.length));
    } catch {
      // A folder that can be entered but not listed has no hosts but those named on the command line.
      return [...this.hosts.keys()];
    }
  }
}

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}
