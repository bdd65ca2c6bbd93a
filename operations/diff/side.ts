import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Host } from "../../compiler/index.ts";
import type { System } from "../../generators/system/index.ts";
import { type Diagnostic, DiagnosticError } from "../../lang/diagnostic.ts";
import { compile, openFleet, type Reporter } from "../fleet.ts";
import type { Repository } from "./revision.ts";

function holdsHosts(path: string): boolean {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats?.isDirectory() ? readdirSync(path).some((name) => /^[^.].*\.hc$/s.test(name)) : stats !== undefined;
}

/** One of the two versions of a fleet: the working tree, or a revision that lies in `folder`. */
export class Side implements Reporter {
  sourceOf: Reporter["sourceOf"] = () => undefined;
  readonly warnings: Diagnostic[] = [];

  constructor(
    private readonly repository: Repository,
    private readonly revision?: { name: string; folder: string },
  ) {}

  has(path: string): boolean {
    return holdsHosts(this.placeOf(path));
  }

  /** A module of `modules` that this side lacks is taken from the working tree. */
  async open(paths: readonly string[], modules: readonly string[] = []): Promise<Map<string, Host>> {
    const own = paths.filter((path) => this.has(path)).map((path) => this.placeOf(path));
    const added = modules.map((path) => (existsSync(this.placeOf(path)) ? this.placeOf(path) : path));
    const hosts = own.length === 0 ? [] : (await openFleet(own, { with: added }, this)).hosts;
    return new Map(hosts.map((host) => [host.name, host]));
  }

  compile(host: Host): System {
    try {
      return compile(host, this);
    } catch (error) {
      throw error instanceof DiagnosticError ? new DiagnosticError(this.shown(error.diagnostics)) : error;
    } finally {
      host.release();
    }
  }

  report(diagnostics: readonly Diagnostic[]): void {
    this.warnings.push(...this.shown(diagnostics));
  }

  /** The text of a file, by the name that diagnostics give it. */
  textOf(file: string): string | undefined {
    const { name = "", folder } = this.revision ?? {};
    return this.sourceOf(folder && file.startsWith(`${name}:`) ? join(folder, file.slice(name.length + 1)) : file);
  }

  private placeOf(path: string): string {
    const name = this.repository.nameOf(path);
    return this.revision && name !== undefined ? join(this.revision.folder, name) : path;
  }

  /** A file of a revision is named as git names it. */
  private shown(diagnostics: readonly Diagnostic[]): Diagnostic[] {
    const { revision } = this;
    const named = (text: string): string =>
      revision ? text.split(`${revision.folder}/`).join(`${revision.name}:`) : text;
    return diagnostics.map((each) => ({
      ...each,
      message: named(each.message),
      spans: each.spans.map((span) => ({ ...span, file: named(span.file) })),
    }));
  }
}
