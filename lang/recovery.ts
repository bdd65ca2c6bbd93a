/** Finds where parsing can go on after a fault, so that one run reports each broken statement once. */

import { type IToken, tokenMatcher } from "chevrotain";
import type { Stop } from "./syntax-errors.ts";
import * as t from "./tokens.ts";

/**
 * The index of the next statement: a word that starts a line outside the broken statement's brackets, or the `}`
 * of the enclosing block. Where a bracket is never closed, indentation decides instead.
 */
export function resumeAfter({ text, tokens, first, index }: Omit<Stop, "expected">, inBlock: boolean): number {
  const start = tokens[first]?.startOffset ?? 0;
  const ownIndent = text.slice(text.lastIndexOf("\n", start) + 1, start + 1).search(/[^ \t]|$/);
  let braces = 0;
  let brackets = 0;
  for (let at = first, token = tokens[at]; token; token = tokens[++at]) {
    if (at >= index && at > first) {
      if (token.tokenType === t.RightBrace && braces === 0 && inBlock) return at;
      const indent = indentOf(text, token);
      const outside = (braces === 0 && brackets <= 0) || (braces === 0 && indent !== undefined && indent <= ownIndent);
      if (indent !== undefined && outside && looksLikeStatement(token, tokens[at + 1])) return at;
    }
    if (token.tokenType === t.LeftBrace || token.tokenType === t.Interpolate) braces++;
    else if (token.tokenType === t.RightBrace) braces = Math.max(0, braces - 1);
    else brackets += t.depthChange(token);
  }
  return tokens.length;
}

/** A token's column if it is the first on its line. */
function indentOf(text: string, token: IToken): number | undefined {
  let at = token.startOffset;
  while (text[at - 1] === " " || text[at - 1] === "\t") at--;
  return text[at - 1] === "\n" ? token.startOffset - at : undefined;
}

const STATEMENT_KEYWORDS = new Set([t.Import, t.Option, t.Type, t.Let, t.When, t.For, t.Assert, t.Warn]);

function looksLikeStatement(token: IToken, next: IToken | undefined): boolean {
  if (token.tokenType === t.Stray || STATEMENT_KEYWORDS.has(token.tokenType)) return true;
  if (token.tokenType === t.Else || !(tokenMatcher(token, t.Name) || token.tokenType === t.PlainString)) return false;
  return [t.Equals, t.Dot, t.LeftBrace, t.Colon, t.Stray].some((type) => next?.tokenType === type);
}

export function bracesBalance(tokens: readonly IToken[]): boolean {
  let open = 0;
  for (const { tokenType } of tokens) {
    if (tokenType === t.LeftBrace || tokenType === t.Interpolate) open++;
    else if (tokenType === t.RightBrace && --open < 0) return false;
  }
  return open === 0;
}
