import { spawn } from "node:child_process";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import {
  createMessageConnection,
  type Diagnostic,
  type PublishDiagnosticsParams,
  StreamMessageReader,
  StreamMessageWriter,
} from "vscode-languageserver/node";
import { bin } from "./hostc.ts";

/** Talks to a real `hostc lsp`, as an editor that has a folder open. */
export async function startEditor(folder: string) {
  const server = spawn(process.execPath, [bin, "lsp"], { cwd: folder, stdio: ["pipe", "pipe", "inherit"] });
  const link = createMessageConnection(new StreamMessageReader(server.stdout), new StreamMessageWriter(server.stdin));
  const [marks, versions] = [new Map(), new Map<string, number>()];
  let heard = (_published: PublishDiagnosticsParams) => {};
  link.onNotification("textDocument/publishDiagnostics", (published) => {
    marks.set(published.uri, published.diagnostics);
    heard(published);
  });
  link.listen();
  await link.sendRequest("initialize", { processId: null, rootUri: null, capabilities: {} });
  const uriOf = (name: string) => pathToFileURL(join(folder, name)).href;

  /** Gives a file this text, unsaved, and waits for its diagnostics. */
  function type(name: string, text: string) {
    const [uri, version] = [uriOf(name), (versions.get(name) ?? 0) + 1];
    versions.set(name, version);
    const textDocument = { uri, version, languageId: "hostc", text };
    const change = { textDocument: { uri, version }, contentChanges: [{ text }] };
    void (version === 1
      ? link.sendNotification("textDocument/didOpen", { textDocument })
      : link.sendNotification("textDocument/didChange", change));
    return new Promise<Diagnostic[]>((resolve) => {
      heard = (published) => published.uri === uri && published.version === version && resolve(published.diagnostics);
    });
  }

  return {
    type,
    uriOf,
    marksOf: (name: string) => marks.get(uriOf(name)),
    /** Types a text, and makes a request where it has a `‸`. */
    async ask(request: string, name: string, marked: string) {
      await type(name, marked.replace("‸", ""));
      const lines = marked.slice(0, marked.indexOf("‸")).split(/\r?\n/);
      const position = { line: lines.length - 1, character: lines.at(-1)?.length };
      return link.sendRequest(`textDocument/${request}`, { textDocument: { uri: uriOf(name) }, position });
    },
    async stop() {
      await link.sendRequest("shutdown");
      const ended = new Promise((resolve) => server.on("exit", resolve));
      await link.sendNotification("exit");
      return ended;
    },
  };
}
