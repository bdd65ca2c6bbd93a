/** Between the protocol's URIs and positions, and the compiler's files and spans. */

import { resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { type Location, type Diagnostic as Mark, type Range, TextDocuments } from "vscode-languageserver/node";
import { TextDocument } from "vscode-languageserver-textdocument";
import { realPath } from "../compiler/load/files.ts";
import type { Diagnostic, Span } from "../lang/diagnostic.ts";
import { fileOf } from "./project.ts";

export const documents = new TextDocuments(TextDocument);

/** A buffer that has no file yet stands in a folder with no other hosts. */
export function pathOf(uri: string): string {
  return uri.startsWith("file:") ? realPath(fileURLToPath(uri)) : resolve("/untitled", `${uri.replace(/\W/g, "-")}.hc`);
}

function documentAt(file: string): TextDocument | undefined {
  return documents.all().find(({ uri }) => pathOf(uri) === file);
}

export function unsaved(file: string): string | undefined {
  return documentAt(file)?.getText();
}

/** The document as the compiler reads it: with `\n` for each line ending. Lines and columns are the same. */
export function normalised(uri: string): TextDocument {
  return TextDocument.create(uri, "hostc", 0, (documents.get(uri)?.getText() ?? "").replace(/\r\n?/g, "\n"));
}

function rangeOf({ line, column, endLine, endColumn }: Span): Range {
  return { start: { line: line - 1, character: column - 1 }, end: { line: endLine - 1, character: endColumn - 1 } };
}

export function locationOf(span: Span): Location {
  const file = fileOf(span.file);
  return { uri: documentAt(file)?.uri ?? pathToFileURL(file).href, range: rangeOf(span) };
}

/** A diagnostic as one file shows it. A host's own file also shows the errors that lie elsewhere, on its first line. */
export function markIn(file: string, isHost: boolean, { severity, code, message, help, spans }: Diagnostic): Mark[] {
  const own = spans.find((span) => fileOf(span.file) === file);
  if (!own && !(isHost && severity === "error")) return [];
  const place = own || !spans[0] ? "" : `${spans[0].file}:${spans[0].line}: `;
  const mark: Mark = {
    range: own ? rangeOf(own) : { start: { line: 0, character: 0 }, end: { line: 1, character: 0 } },
    severity: severity === "error" ? 1 : 2,
    ...{ code, source: "hostc", message: place + message + (help ? `\nhelp: ${help}` : "") },
    relatedInformation: spans
      .filter((span) => span !== own)
      .map((span) => ({ location: locationOf(span), message: span.label ?? "also here" })),
  };
  return [mark];
}
