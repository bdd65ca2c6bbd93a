import type {
  CompletionItem,
  Hover,
  Location,
  Range,
  TextDocumentPositionParams,
  TextEdit,
} from "vscode-languageserver/node";
import { formatOptionPath, type Host, isMap, type Value } from "../compiler/index.ts";
import { showValue } from "../compiler/inspect/show-value.ts";
import { toSpan } from "../compiler/problem.ts";
import { type Field, isGroup, type Type } from "../compiler/types/type.ts";
import { markdownCode } from "../generators/escape/markdown.ts";
import { type Cursor, cursorAt, type Step } from "../lang/cursor.ts";
import { DiagnosticError } from "../lang/diagnostic.ts";
import { format } from "../lang/format.ts";
import { complete } from "./complete.ts";
import { documents, locationOf, normalised, pathOf, unsaved } from "./documents.ts";
import { originOf } from "./names.ts";
import { hostsOf, moduleOf } from "./project.ts";
import { fieldsAt, signatureOf, typesAt } from "./schema.ts";

const MOST_VALUES = 3;

interface Spot {
  file: string;
  cursor: Cursor;
  range: Range;
  hosts: [Host, ...Host[]];
  root: Type;
}

async function spotAt({ textDocument: { uri }, position }: TextDocumentPositionParams): Promise<Spot> {
  const [file, document] = [pathOf(uri), normalised(uri)];
  const [text, offset] = [document.getText(), document.offsetAt(position)];
  const cursor = cursorAt(text, offset);
  // With its braces in balance, the rest of a file is read past a broken line.
  const lineEnd = `${text}\n`.indexOf("\n", offset);
  const mended = `${text.slice(0, lineEnd)}\n${"}".repeat(cursor.unclosed)}${text.slice(lineEnd)}`;
  const read = (path: string): string | undefined => (path === file && cursor.unclosed > 0 ? mended : unsaved(path));
  const hosts = (await hostsOf(file, read)) as Spot["hosts"];
  const range = { start: document.positionAt(cursor.word.start), end: document.positionAt(cursor.word.end) };
  return { file, cursor, range, hosts, root: hosts[0].evaluation.program.schema.root };
}

function valueAt(host: Host, path: readonly Step[]): Value | undefined {
  try {
    return path.every((step) => typeof step === "string") ? host.get(path) : undefined;
  } catch (error) {
    if (error instanceof DiagnosticError) return undefined;
    throw error;
  }
}

function isInPath({ role, word }: Cursor): boolean {
  return (role === "key" || role === "read") && word.text !== "";
}

function fieldAt({ root, cursor }: Spot): Field | undefined {
  return isInPath(cursor) ? fieldsAt(root, cursor).get(cursor.word.text) : undefined;
}

export async function completionsAt(at: TextDocumentPositionParams): Promise<CompletionItem[]> {
  const { file, root, cursor, range } = await spotAt(at);
  const isInMap = cursor.role !== "other" && typesAt(root, cursor).some(({ kind }) => kind === "map");
  // A map's keys need a file that evaluates, which it may without the line that is being written.
  const others = normalised(at.textDocument.uri).getText().split("\n").toSpliced(at.position.line, 1).join("\n");
  const [host] = isInMap ? await hostsOf(file, (path) => (path === file ? others : unsaved(path))) : [];
  const map = host && valueAt(host, cursor.path);
  return complete(root, cursor, range, map !== undefined && isMap(map) ? [...map.keys()] : []);
}

export async function hoverAt(at: TextDocumentPositionParams): Promise<Hover | null> {
  const spot = await spotAt(at);
  const { cursor, hosts, range, root } = spot;
  const field = fieldAt(spot);
  const path = [...cursor.path, cursor.word.text];
  if (!isInPath(cursor) || typesAt(root, { ...cursor, path }).length === 0) return null;
  const code = (text: string): string => `\`\`\`\`hostc\n${text}\n\`\`\`\``;
  const name = formatOptionPath(path.map((step) => (typeof step === "string" ? step : "NAME")));
  const values = (field && isGroup(field.type) ? [] : hosts.slice(0, MOST_VALUES)).flatMap((host) => {
    const value = valueAt(host, path);
    return value === undefined ? [] : `On ${markdownCode(host.name)}:\n${code(showValue(value))}`;
  });
  const parts = [code(field ? `${name}: ${signatureOf(field)}` : name), field?.declaration?.doc, ...values];
  return { range, contents: { kind: "markdown", value: parts.filter(Boolean).join("\n\n") } };
}

export async function definitionAt(at: TextDocumentPositionParams): Promise<Location | null> {
  const spot = await spotAt(at);
  const [host] = spot.hosts;
  const module = moduleOf(host, spot.file);
  const place =
    fieldAt(spot)?.declaration ?? (module && originOf(module, host.evaluation.program.schema.types, spot.cursor));
  return place ? locationOf(toSpan(place)) : null;
}

export function formatting(uri: string): TextEdit[] | null {
  const document = documents.get(uri);
  const newText = format(normalised(uri).getText());
  if (!document || typeof newText !== "string") return null;
  const range = { start: document.positionAt(0), end: document.positionAt(document.getText().length) };
  return newText === document.getText() ? [] : [{ range, newText }];
}
