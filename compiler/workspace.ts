import { statSync } from "node:fs";
import { basename, dirname, extname } from "node:path";
import { DiagnosticError } from "../lang/diagnostic.ts";
import { EXTENSION, Fleet } from "./fleet.ts";
import { DefaultHost, type Host } from "./host.ts";
import { HostEvaluation } from "./host-evaluation.ts";
import { BUILTIN_PREFIX, type BuiltinModules } from "./load/builtins.ts";
import { ModuleFiles, realPath, type Unreadable, unreadable } from "./load/files.ts";
import type { CheckOut } from "./load/git-import.ts";
import { toDiagnostic } from "./problem.ts";
import { Programs } from "./program.ts";
import type { Json } from "./value.ts";

export interface WorkspaceOptions {
  builtins: BuiltinModules;
  /** Where the files are that the built-in modules name in `read` and `template`. */
  builtinsDir?: string;
  /** Modules added to every host, peers too. One that lies in a fleet's folder is not a host. */
  with?: string[];
  /** The values of read-only options, by dotted path. Those that no module declares are ignored. */
  given?: (host: { name: string; file: string }) => Record<string, Json>;
  /** The text of a file that is open in an editor, by its real path. */
  unsaved?: (file: string) => string | undefined;
  /** For imports from git. */
  checkOut?: CheckOut;
  /** Called, perhaps often, once there proves to be far more to read or to evaluate than a few ordinary hosts. */
  onHeavyWork?: () => void;
}

/** The files of one run. Whatever several hosts share is parsed, checked and computed once. */
export interface Workspace {
  /** The hosts in these files and folders. Throws a `DiagnosticError` if a path names none. */
  hosts(paths: string[]): Host[];
  /** The decoded text of a file that a span names. */
  sourceOf(file: string): string | undefined;
}

export function openWorkspace(options: WorkspaceOptions): Workspace {
  return new DefaultWorkspace(options);
}

class DefaultWorkspace implements Workspace {
  private readonly files: ModuleFiles;
  private readonly fleets = new Map<string, Fleet>();
  private readonly programs: Programs;
  private readonly extraFiles: ReadonlySet<string>;

  constructor(private readonly options: WorkspaceOptions) {
    this.files = new ModuleFiles(options.onHeavyWork, options.unsaved, options.checkOut);
    this.programs = new Programs(options.builtins, options.builtinsDir ?? ".", this.files);
    this.extraFiles = new Set(options.with?.map(realPath));
  }

  sourceOf(file: string): string | undefined {
    const { builtins } = this.options;
    const builtin = builtins.modules.find(({ path }) => BUILTIN_PREFIX + path === file);
    return this.files.sourceOf(file) ?? (builtin && builtins.texts[builtin.path]);
  }

  hosts(paths: string[]): Host[] {
    const faults: Unreadable[] = [];
    const byName = new Map<string, HostEvaluation>();
    for (const path of paths) {
      const found = this.hostsAt(path);
      if (!Array.isArray(found)) faults.push(found);
      for (const host of Array.isArray(found) ? found : []) {
        const other = byName.get(host.name) ?? host;
        byName.set(host.name, other);
        if (other === host) continue;
        faults.push({
          code: "duplicate",
          message: `\`${other.file}\` and \`${host.file}\` are both the host \`${host.name}\``,
        });
      }
    }
    if (faults.length > 0) throw new DiagnosticError(faults.map((fault) => toDiagnostic({ ...fault, places: [] })));
    return Array.from(byName.values(), (host) => new DefaultHost(host));
  }

  private hostsAt(path: string): HostEvaluation[] | Unreadable {
    try {
      if (this.options.unsaved?.(realPath(path)) !== undefined || !statSync(path).isDirectory())
        return [this.fleetIn(dirname(path)).host(basename(path, extname(path)), path)];
    } catch (error) {
      return unreadable(path, error);
    }
    const fleet = this.fleetIn(path);
    if (fleet.keys().length > 0) return fleet.keys().map((name) => fleet.host(name));
    return {
      code: "import",
      message: `there are no hosts in \`${path}\``,
      help: `a host is a \`${EXTENSION}\` file directly in the folder`,
    };
  }

  private fleetIn(folder: string): Fleet {
    const key = realPath(folder);
    let fleet = this.fleets.get(key);
    if (!fleet) {
      const isHost = (file: string): boolean => this.extraFiles.size === 0 || !this.extraFiles.has(realPath(file));
      fleet = new Fleet(folder, (name, file, owner) => this.open(name, file, owner), isHost, this.options.onHeavyWork);
      this.fleets.set(key, fleet);
    }
    return fleet;
  }

  private open(name: string, file: string, fleet: Fleet): HostEvaluation {
    return new HostEvaluation(name, file, fleet, () => {
      const module = this.files.loadRoot(file);
      const extra = (this.options.with ?? []).map((path) => this.files.loadRoot(path));
      return { module, program: this.programs.build(module, extra), given: this.options.given?.({ name, file }) ?? {} };
    });
  }
}
