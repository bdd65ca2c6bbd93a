import { createConnection, TextDocumentSyncKind } from "vscode-languageserver/node";
import { Checker } from "../../lsp/diagnostics.ts";
import { documents } from "../../lsp/documents.ts";
import { completionsAt, definitionAt, formatting, hoverAt } from "../../lsp/requests.ts";
import { expectLongRun } from "../../operations/v8-tuning.ts";
import manifest from "../../package.json" with { type: "json" };

/** Returns at once. The open standard input keeps the process alive, until the editor says `exit` or goes away. */
export function lsp(): void {
  expectLongRun();
  const connection = createConnection(process.stdin, process.stdout);
  const checker = new Checker(connection);
  connection.onInitialize(() => ({
    serverInfo: { name: "hostc", version: manifest.version },
    capabilities: {
      textDocumentSync: { openClose: true, change: TextDocumentSyncKind.Incremental, save: true },
      completionProvider: { triggerCharacters: [".", '"'] },
      hoverProvider: true,
      definitionProvider: true,
      documentFormattingProvider: true,
    },
  }));
  documents.onDidChangeContent(({ document }) => checker.changed(document.uri));
  documents.onDidSave(({ document }) => checker.changed(document.uri));
  documents.onDidClose(({ document }) => {
    checker.publish(document.uri, []);
    return checker.changed();
  });
  connection.onDidChangeWatchedFiles(() => checker.changed());
  connection.onCompletion(completionsAt);
  connection.onHover(hoverAt);
  connection.onDefinition(definitionAt);
  connection.onDocumentFormatting(({ textDocument }) => formatting(textDocument.uri));
  documents.listen(connection);
  connection.listen();
}
