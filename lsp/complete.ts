import { type CompletionItem, CompletionItemKind, type Range } from "vscode-languageserver/node";
import { SIGNATURES } from "../compiler/check/signatures.ts";
import { isGroup, type Type } from "../compiler/types/type.ts";
import type { Cursor } from "../lang/cursor.ts";
import { printKey } from "../lang/print.ts";
import { stringLiteral } from "../lang/quote-string.ts";
import { fieldsAt, signatureOf, typesAt } from "./schema.ts";

const statementWords = ["import", "option", "computed", "type", "let", "when", "for", "assert", "warn"];

function values(types: Type[], { word }: Cursor, range: Range): CompletionItem[] {
  const texts = types.flatMap((type) => {
    if (type.kind === "literal") return stringLiteral(type.value);
    return word.isQuoted ? [] : type.kind === "bool" ? ["true", "false"] : type.kind === "null" ? "null" : [];
  });
  return [...new Set(texts)].map((newText) => ({
    label: newText.replace(/^"(.*)"$/, "$1"),
    kind: CompletionItemKind.EnumMember,
    filterText: word.isQuoted ? newText : undefined,
    textEdit: { range, newText },
  }));
}

/** `range` is that of the cursor's word, and `keys` are those that a map at its path has now. */
export function complete(root: Type, cursor: Cursor, range: Range, keys: readonly string[]): CompletionItem[] {
  const { role, path, word, owner } = cursor;
  if (role === "key" || role === "read") {
    const offered = [...fieldsAt(root, cursor)].filter(([, field]) => role === "read" || !field.declaration?.computed);
    const fields = offered.map(
      ([name, field]): CompletionItem => ({
        label: name,
        kind: isGroup(field.type) ? CompletionItemKind.Module : CompletionItemKind.Field,
        detail: signatureOf(field),
        documentation: field.declaration?.doc && { kind: "markdown", value: field.declaration.doc },
      }),
    );
    const known = keys.map((key) => ({ label: key, textEdit: { range, newText: printKey(key) } }));
    const words = role === "key" && path.length === 0 ? statementWords : [];
    return [...fields, ...known, ...words.map((label) => ({ label, kind: CompletionItemKind.Keyword }))];
  }
  const choices = role === "value" ? values(typesAt(root, cursor), cursor, range) : [];
  if (word.isQuoted || owner !== undefined || (choices.length > 1 && word.text === "")) return choices;
  return [
    ...choices,
    ...["config", "fleet"].map((label) => ({ label, kind: CompletionItemKind.Variable })),
    ...["if", "let", "fold"].map((label) => ({ label, kind: CompletionItemKind.Keyword })),
    ...[...SIGNATURES.keys()].map((label) => ({ label, kind: CompletionItemKind.Function })),
  ];
}
