import { readdirSync } from "node:fs";
import { dirname } from "node:path";
import type { LockEntry } from "../applier/state/lock-file.ts";

interface HostFile {
  name: string;
  file: string;
}

/** One folder's lock file. A host that was renamed has the entry of its old name, until an apply moves that. */
export class FleetLock {
  private withoutFile: string[] | undefined;
  private readonly inherited = new Map<string, LockEntry | undefined>();

  constructor(private readonly entries: ReadonlyMap<string, LockEntry>) {}

  has(name: string): boolean {
    return this.entries.has(name);
  }

  /** The names of the entries that have no host file beside this one. */
  unclaimed({ file }: Pick<HostFile, "file">): string[] {
    if (this.withoutFile) return this.withoutFile;
    try {
      const files = new Set(readdirSync(dirname(file)));
      this.withoutFile = [...this.entries.keys()].filter((name) => !files.has(`${name}.hc`));
    } catch {
      // A folder that can be entered but not listed has no fleet.
      this.withoutFile = [];
    }
    return this.withoutFile;
  }

  /** `renamedFrom` reads the host's files, and is called only if there is an entry that it could name. */
  entryOf(host: HostFile, renamedFrom: (host: HostFile) => string | null): LockEntry | undefined {
    const own = this.entries.get(host.name);
    if (own || this.unclaimed(host).length === 0) return own;
    if (!this.inherited.has(host.name)) {
      const from = renamedFrom(host);
      this.inherited.set(host.name, from && this.unclaimed(host).includes(from) ? this.entries.get(from) : undefined);
    }
    return this.inherited.get(host.name);
  }
}
