/** Pieces of a host file. The formatter indents them afterwards. */

import { stringLiteral } from "../../lang/quote-string.ts";

const WIDEST = 90;

export function listOf(items: readonly string[]): string {
  const literals = items.map(stringLiteral);
  const flat = `[${literals.join(", ")}]`;
  if (flat.length <= WIDEST || items.length === 1) return flat;
  const rows: string[] = [];
  for (const literal of literals) {
    const last = rows.at(-1);
    if (last !== undefined && last.length + literal.length < WIDEST) rows[rows.length - 1] = `${last}, ${literal}`;
    else rows.push(literal);
  }
  return `[\n${rows.join(",\n")}\n]`;
}

export function block(path: string, statements: readonly (string | false | undefined)[]): string {
  const kept = statements.filter((statement) => typeof statement === "string");
  const [first] = kept;
  if (first && kept.length === 1 && !first.startsWith("#")) return `${path}.${first}`;
  const flat = `${path} { ${kept.join(", ")} }`;
  return flat.length <= WIDEST && !/[\n#]/.test(flat) ? flat : `${path} {\n${kept.join("\n")}\n}`;
}

/** Whatever the machine said stays inside the comment. */
export function comment(text: string): string {
  return `# ${text.replace(/[\p{Cc}\u2028\u2029]/gu, " ")}`;
}

export function linkStatement({ path, target }: { path: string; target: string }): string {
  return `files.${stringLiteral(path)}.link = ${stringLiteral(target)}`;
}

/** A number where that is written out the same again, or else text. */
export function scalar(value: string): string {
  return /^(0|[1-9]\d{0,14})$/.test(value) ? value : stringLiteral(value);
}
