/** Finds where parsing can go on after a fault, so that one run reports each broken statement once. */

import { type IToken, tokenMatcher } from "chevrotain";
import type { Stop } from "./syntax-errors.ts";
import * as t from "./tokens.ts";

/** After one of these, a `let` is part of an expression. */
const BEFORE_VALUE: ReadonlySet<unknown> = new Set([t.Equals, t.In, t.Then, t.Else, t.LeftParen, t.LeftBracket]);

/**
 * The index of the next statement: a word that starts a line outside the broken statement's brackets, or the `}`
 * of the enclosing block. Where a bracket is never closed, indentation decides instead.
 */
export function resumeAfter({ text, tokens, first, index }: Omit<Stop, "expected">, inBlock: boolean): number {
  const ownIndent = indentOfLine(text, tokens[first]?.startOffset ?? 0);
  let braces = 0;
  let brackets = 0;
  for (let at = first, token = tokens[at]; token; token = tokens[++at]) {
    if (at >= index && at > first) {
      if (token.tokenType === t.RightBrace && braces === 0 && inBlock) return at;
      const indent = indentOf(text, token);
      const continues = token.tokenType === t.Let && BEFORE_VALUE.has(tokens[at - 1]?.tokenType);
      if (indent !== undefined && braces === 0 && !(continues && indent > ownIndent)) {
        if (indent <= ownIndent && token.tokenType !== t.Else && isWordOrString(token) && brackets <= 0) return at;
        if ((indent <= ownIndent || brackets <= 0) && looksLikeStatement(token, tokens[at + 1])) return at;
      }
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

function indentOfLine(text: string, offset: number): number {
  return text.slice(text.lastIndexOf("\n", offset) + 1, offset + 1).search(/[^ \t]|$/);
}

function isWordOrString(token: IToken): boolean {
  return tokenMatcher(token, t.Name) || token.tokenType === t.PlainString;
}

/**
 * When a `}` is missing, the `{` left over is the outermost one. The one that the writer forgot to close is more
 * likely the first whose `}` stands further left than its own line.
 */
export function likeliestUnclosed(text: string, tokens: readonly IToken[]): IToken | undefined {
  const open: IToken[] = [];
  for (const token of tokens) {
    if (token.tokenType === t.LeftBrace || token.tokenType === t.Interpolate) open.push(token);
    if (token.tokenType !== t.RightBrace) continue;
    const [opener, indent] = [open.pop(), indentOf(text, token)];
    if (opener && indent !== undefined && indent < indentOfLine(text, opener.startOffset)) return opener;
  }
  return undefined;
}

const STATEMENT_KEYWORDS = new Set([t.Import, t.Computed, t.Option, t.Type, t.Let, t.When, t.For, t.Assert, t.Warn]);

function looksLikeStatement(token: IToken, next: IToken | undefined): boolean {
  if (token.tokenType === t.Stray || STATEMENT_KEYWORDS.has(token.tokenType)) return true;
  if (token.tokenType === t.Else || !isWordOrString(token)) return false;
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
