import { setImmediate as nextTurn } from "node:timers/promises";
import type { Connection, Diagnostic as Mark } from "vscode-languageserver/node";
import { realPath } from "../compiler/load/files.ts";
import { type Diagnostic, distinctDiagnostics } from "../lang/diagnostic.ts";
import { messageOf } from "../target/failure.ts";
import { documents, markIn, pathOf, unsaved } from "./documents.ts";
import { diagnose, hostsOf, isBuiltin } from "./project.ts";

/** Checks the open files after each change, the changed one first. A newer change ends the work on an older one. */
export class Checker {
  private round = 0;

  constructor(private readonly connection: Connection) {}

  async changed(first?: string): Promise<void> {
    const round = ++this.round;
    const isCurrent = async (): Promise<boolean> => (await nextTurn(round)) === this.round;
    for (const uri of new Set([...(first ? [first] : []), ...documents.keys()])) {
      await this.check(uri, isCurrent).catch((error: unknown) => {
        const failure: Diagnostic = { severity: "error", code: "invalid", message: messageOf(error), spans: [] };
        this.publish(uri, markIn("", true, failure));
      });
    }
  }

  private async check(uri: string, isCurrent: () => Promise<boolean>): Promise<void> {
    const file = pathOf(uri);
    if (!(await isCurrent()) || !documents.get(uri) || isBuiltin(file)) return;
    const seen = new Set<string>();
    const marks: Mark[] = [];
    for (const [index, host] of (await hostsOf(file, unsaved)).entries()) {
      if (index > 0 && !(await isCurrent())) return;
      const isHost = realPath(host.file) === file;
      const more = distinctDiagnostics(diagnose(host), seen).flatMap((each) => markIn(file, isHost, each));
      marks.push(...more);
      if (index === 0 || more.length > 0) this.publish(uri, marks);
    }
  }

  publish(uri: string, diagnostics: Mark[]): void {
    void this.connection.sendDiagnostics({ uri, version: documents.get(uri)?.version, diagnostics });
  }
}
