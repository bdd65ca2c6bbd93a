/** Turns "the parser stopped at this token" into a message that names the cause. */

import { EOF, type IParserErrorMessageProvider, type IToken } from "chevrotain";
import { hintFor } from "./hints.ts";
import { likeliestUnclosed } from "./recovery.ts";
import { nearest } from "./suggest.ts";
import type { SyntaxFault } from "./syntax.ts";
import * as t from "./tokens.ts";

/** Chevrotain's message is only what was expected. `explain` builds the sentence around it. */
export const expectations: IParserErrorMessageProvider = {
  buildMismatchTokenMessage: ({ expected }) => expected.LABEL ?? expected.name,
  buildNoViableAltMessage: ({ customUserDescription }) => customUserDescription ?? "something else",
  buildEarlyExitMessage: ({ customUserDescription }) => customUserDescription ?? "something else",
  buildNotAllInputParsedMessage: () => "a statement",
};

const STATEMENT_WORDS = ["import", "option", "type", "let", "when", "for", "assert", "warn"];
// Written as escapes, since one character past Latin-1 would make V8 hold the whole bundle in two bytes a character.
const TYPOGRAPHIC_QUOTE = /[\u00ab\u00b4\u00bb\u2018-\u201f\u2032\u2033\u2039\u203a\uff02\uff07]/;
const TYPOGRAPHIC_DASH = /[\u2010-\u2015\u2212]/;
const CONFLICT_MARKER = /^(?:<{7}|={7}|>{7}|\|{7})(?:\s|$)/;
const BRACKET_FOR: Readonly<Record<string, string>> = { "{": "`}`", "${": "`}`", "[": "`]`", "(": "`)`" };

export interface Stop {
  text: string;
  tokens: readonly IToken[];
  /** The index of the statement's first token, and of the token that did not fit. */
  first: number;
  index: number;
  expected: string;
}

export function explain(stop: Stop): SyntaxFault {
  const conflict = conflictMarker(stop.text, stop.tokens[stop.index]?.startOffset ?? stop.text.length);
  if (conflict) return conflict;
  const fault = explainStop(stop);
  const help = hintFor(stop.text, stop.tokens, stop.first, stop.index);
  return help ? { ...fault, help } : fault;
}

/** What git leaves in a file that it could not merge, if the parser stopped on such a line. */
function conflictMarker(text: string, offset: number): SyntaxFault | undefined {
  const start = text.lastIndexOf("\n", offset - 1) + 1;
  if (!CONFLICT_MARKER.test(text.slice(start, start + 8))) return undefined;
  const help = "keep the lines that you want, and delete those that start with `<<<<<<<`, `=======` and `>>>>>>>`";
  return { code: "syntax", message: "this file has an unresolved merge conflict", help, start, end: start + 7 };
}

function explainStop({ text, tokens, first, index, expected }: Stop): SyntaxFault {
  const found = tokens[index];
  const previous = tokens[index - 1];
  const opener = innermostOpener(tokens, first, index);
  const afterPrevious = previous ? t.endOf(previous) : 0;
  const range = found ? rangeOf(found) : { start: afterPrevious, end: afterPrevious };

  if (found?.tokenType === t.Stray) return { code: "syntax", ...range, ...explainCharacter(text, found.startOffset) };
  const unclosed = found?.tokenType === t.UnclosedRaw ? found : opener?.image.startsWith('"') ? opener : undefined;
  if (unclosed) {
    const fault: SyntaxFault = { code: "syntax", message: "this string is never closed", ...rangeOf(unclosed) };
    if (unclosed.image !== '"' || (found && found.tokenType !== t.LineBreak)) return fault;
    const curly = TYPOGRAPHIC_QUOTE.test(text.slice(unclosed.startOffset, found?.startOffset));
    const help = curly
      ? 'a typographic quote does not end a string; type a plain `"`'
      : 'end it with `"`; a string of several lines goes between `"""`';
    return { ...fault, help };
  }
  if (!found && opener) {
    const message = `this \`${opener.image}\` is never closed`;
    const help = `add the matching ${BRACKET_FOR[opener.image]}`;
    const suspect = opener.image === "{" ? likeliestUnclosed(text, tokens.slice(first)) : undefined;
    const related = suspect && {
      ...rangeOf(suspect),
      label: "going by the indentation, it is this one that lacks its `}`",
    };
    return { code: "syntax", message, help, ...rangeOf(opener), ...(related && { related }) };
  }

  const fault: SyntaxFault = { code: "syntax", message: `expected ${expected}, found ${describe(found)}`, ...range };
  if (opener && expected === BRACKET_FOR[opener.image]) {
    if (opener.image !== "${") fault.message = `expected \`,\` or ${expected}, found ${describe(found)}`;
    fault.related = { ...rangeOf(opener), label: "opened here" };
  } else if (found && previous && index > first && text.slice(afterPrevious, found.startOffset).includes("\n")) {
    // What is missing belongs at the end of the earlier line.
    Object.assign(fault, rangeOf(previous), { message: `expected ${expected} after ${describe(previous)}` });
  }
  const binder = tokens.slice(first, index).findLast(({ tokenType }) => tokenType === t.Let || tokenType === t.For);
  const help =
    expected === "`in`" && binder?.tokenType === t.Let
      ? "a `let` inside a value is written `let name = value in body`; or does the definition above it lack a value?"
      : advise(expected, found, index === first + 1 ? previous : undefined, previous);
  if (help) fault.help = help;
  return fault;
}

function advise(expected: string, found?: IToken, loneWord?: IToken, previous?: IToken): string | undefined {
  if (found?.image === "/" && !expected.includes("`")) return "comments start with `#`, and a file name needs quotes";
  if (found?.image === "/") return 'a key with `/` in it needs quotes, as in `datasets."tank/media"`';
  if (found?.tokenType === t.Numeral && previous?.tokenType === t.Dot)
    return "a key that starts with a digit needs quotes";
  if (found?.tokenType === t.Colon && expected.includes("`=`"))
    return "a value is given with `=`, as in `name = value`";
  if (found?.tokenType === t.Equals && ["`{`", "`then`"].includes(expected)) return "to compare, write `==`";
  if (found?.tokenType === t.LeftBrace && expected === "`=`") return "inside an expression, write `name = { … }`";
  if (found?.tokenType === t.RightBrace && expected === "a statement") return "this `}` closes nothing";
  if (found?.tokenType === t.Equals && expected === "a statement") {
    return "what stands before this `=` was read as a value; does the definition above it lack one?";
  }
  if (found?.tokenType === t.DotDot) return "lists are joined, and maps and records updated, with `+`";
  if (expected === "`]`" && found && t.depthChange(found) >= 0) return "list items are separated by commas";
  if (expected === "`else`")
    return "an `if` is a value, so it needs both branches; `when` makes definitions conditional";
  if (loneWord?.tokenType === t.If) return "conditional definitions are written `when condition { … }`";
  const keyword = loneWord && nearest(loneWord.image, STATEMENT_WORDS);
  return keyword && found?.tokenType !== t.Equals ? `did you mean \`${keyword}\`?` : undefined;
}

function explainCharacter(text: string, offset: number): Pick<SyntaxFault, "message" | "help"> {
  const code = text.codePointAt(offset) ?? 0;
  const character = String.fromCodePoint(code);
  const number = `U+${code.toString(16).toUpperCase().padStart(4, "0")}`;
  if (TYPOGRAPHIC_QUOTE.test(character)) {
    return { message: `typographic quote \`${character}\` (${number})`, help: "type a plain `\"` or `'` instead" };
  }
  if (TYPOGRAPHIC_DASH.test(character)) {
    return { message: `typographic dash \`${character}\` (${number})`, help: "type a plain `-` instead" };
  }
  if (/[\u00a0\u2007\u202f]/.test(character)) {
    return { message: `non-breaking space (${number})`, help: "replace it with an ordinary space" };
  }
  if (/[\p{Z}\p{C}]/u.test(character)) return { message: `invisible character ${number}`, help: "delete it" };
  if (character === "'") {
    const curly = TYPOGRAPHIC_QUOTE.test(text.slice(offset, `${text}\n`.indexOf("\n", offset)));
    const help = curly
      ? "a typographic quote does not end a string; type a plain `'`"
      : "end it with `'` on the same line";
    return { message: "this string is never closed", help };
  }
  const message = `unexpected character \`${character}\``;
  if (character === ";") return { message, help: "statements need no `;`" };
  if (character === "$") return { message, help: "`${…}` works only inside double quotes" };
  if (character === "%") return { message, help: "the remainder is `mod(a, b)`; a percent has no space, as in `50%`" };
  if (/[\p{L}@]/u.test(character))
    return { message, help: "a name has ASCII letters, digits, `_` and `-`; quote other keys" };
  return { message };
}

function describe(found: IToken | undefined): string {
  if (!found || found.tokenType === EOF) return "the end of the file";
  if (/^["']/.test(found.image)) return "a string";
  return `\`${found.image.length > 40 ? `${found.image.slice(0, 40)}…` : found.image}\``;
}

function innermostOpener(tokens: readonly IToken[], first: number, index: number): IToken | undefined {
  let depth = 0;
  for (const token of tokens.slice(first, index).reverse()) {
    depth += t.depthChange(token);
    if (depth > 0) return token;
  }
  return undefined;
}

export function rangeOf(token: IToken): { start: number; end: number } {
  return { start: token.startOffset, end: t.endOf(token) };
}
