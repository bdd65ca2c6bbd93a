/** Where a cursor stands, told from the tokens alone, since a file that is being written does not parse. */

import { type IToken, tokenMatcher } from "chevrotain";
import * as t from "./tokens.ts";

/** A key; undefined for a computed one; or a step into a list's item. */
export type Step = string | undefined | typeof ITEM;
export const ITEM = Symbol("item");

export interface Cursor {
  /** `key` is in a definition's path, `read` in a path after `config` or `fleet.NAME`, and `value` after a `=`. */
  role: "key" | "read" | "value" | "other";
  /** The steps before the word; for a value, those of what it defines. */
  path: Step[];
  /** The tag that the block at each depth of the path has chosen. */
  tags: Map<number, string>;
  /** The word or string that the cursor is in or just after, which may be empty. */
  word: { text: string; start: number; end: number; isQuoted: boolean };
  /** The name before the dot, as `lib` in `lib.word`. */
  owner: string | undefined;
  /** The `}`s that the file lacks. */
  unclosed: number;
}

const lexer = t.createLexer({ validate: false });
const MODIFIERS = new Set([t.Force, t.Default, t.Before, t.After]);
const BEFORE_EXPRESSION = new Set([t.When, t.In, t.Where, t.If, t.Then, t.Else, t.Assert, t.Warn, t.Equals, t.Colon]);
const BEFORE_NAME = new Set([t.Let, t.Type, t.For, t.As, t.Import, t.Bar, t.Interpolate, t.LeftParen, t.LeftBracket]);

interface Frame {
  opener: IToken | undefined;
  /** Undefined inside an expression that defines nothing. */
  path: Step[] | undefined;
}

class Reader {
  readonly tags = new Map<number, string>();
  private readonly frames: Frame[] = [{ opener: undefined, path: [] }];

  constructor(
    private readonly text: string,
    private readonly tokens: readonly IToken[],
  ) {}

  get frame(): Frame {
    return this.frames.at(-1) as Frame;
  }

  /** Reads the tokens before an index. */
  advance(end: number): void {
    for (const [index, token] of this.tokens.slice(0, end).entries()) {
      const change = t.depthChange(token);
      if (change > 0) this.frames.push({ opener: token, path: this.pathInside(index) });
      else if (change < 0 && this.frames.length > 1) {
        const depth = this.frames.pop()?.path?.length;
        if (depth !== undefined && depth !== this.frame.path?.length) this.tags.delete(depth);
      } else if (token.tokenType === t.PlainString && this.frame.path) {
        const defined = this.definedBefore(index);
        if (defined?.at(-1) === "type") this.tags.set(defined.length - 1, token.image.slice(1, -1));
      }
    }
  }

  private pathInside(index: number): Step[] | undefined {
    const { opener, path } = this.frame;
    const type = this.tokens[index]?.tokenType;
    const defined = opener?.tokenType === t.LeftBracket ? path : this.definedBefore(index);
    if (type === t.LeftBracket) return defined && [...defined, ITEM];
    if (type !== t.LeftBrace) return undefined;
    if (defined) return defined;
    const { steps, first } = this.pathEndingAt(index - 1);
    const isElse = steps.length === 1 && steps[0] === "else";
    if (steps.length > 0 && !isElse && this.startsStatement(first)) return path && [...path, ...steps];
    const before = this.tokens[index - 1]?.tokenType;
    return before === t.Colon || before === t.Less || before === t.Bar || before === t.Equals ? undefined : path;
  }

  /** The path that a value at this index would define. */
  definedBefore(index: number): Step[] | undefined {
    let at = index - 1;
    while (MODIFIERS.has(this.tokens[at]?.tokenType ?? t.Word)) at--;
    if (this.tokens[at]?.tokenType !== t.Equals) return undefined;
    const { steps, first } = this.pathEndingAt(at - 1);
    const { path } = this.frame;
    return path && steps.length > 0 && this.startsStatement(first) ? [...path, ...steps] : undefined;
  }

  /** The keys joined by dots that end at a token, and the index where they start. */
  pathEndingAt(last: number): { steps: Step[]; first: number } {
    const steps: Step[] = [];
    let at = last;
    for (let token = this.tokens[at]; token; token = this.tokens[at]) {
      if (tokenMatcher(token, t.Name)) steps.unshift(token.image);
      else if (token.tokenType === t.PlainString) steps.unshift(token.image.slice(1, -1));
      else if (tokenMatcher(token, t.StringClose) || token.tokenType === t.RightBracket) {
        steps.unshift(undefined);
        for (let depth = -1; depth < 0 && at > 0; ) depth += t.depthChange(this.tokens[--at] as IToken);
        if (token.tokenType === t.RightBracket) {
          // Only an index is part of a path, and it follows its target with no space.
          const target = this.tokens[--at];
          if (target && t.endOf(target) === this.tokens[at + 1]?.startOffset) continue;
          break;
        }
      } else break;
      if (!this.isDot(at - 1)) return { steps, first: at };
      at -= 2;
    }
    return { steps: [], first: last + 1 };
  }

  isDot(index: number): boolean {
    const type = this.tokens[index]?.tokenType;
    return type === t.Dot || type === t.QuestionDot;
  }

  startsStatement(index: number, offset = this.tokens[index]?.startOffset): boolean {
    const before = this.tokens[index - 1];
    if (!before) return true;
    const isOnNewLine = this.text.slice(t.endOf(before), offset).includes("\n");
    // A line may end with the `>` of a type, or with a key that is also a keyword.
    if (isOnNewLine && (before.tokenType === t.Greater || this.isDot(index - 2))) return true;
    if (BEFORE_EXPRESSION.has(before.tokenType) || BEFORE_NAME.has(before.tokenType)) return false;
    if (MODIFIERS.has(before.tokenType) || tokenMatcher(before, t.Infix) || tokenMatcher(before, t.Prefix))
      return false;
    return (this.frame.opener?.tokenType ?? t.LeftBrace) === t.LeftBrace;
  }
}

function wordAt(text: string, tokens: readonly IToken[], offset: number): { word: Cursor["word"]; index: number } {
  const next = tokens.findIndex(({ startOffset }) => startOffset > offset);
  const upTo = next < 0 ? tokens.length : next;
  for (let index = upTo - 1; index >= Math.max(0, upTo - 3); index--) {
    const token = tokens[index] as IToken;
    const [start, end] = [token.startOffset, t.endOf(token)];
    if (tokenMatcher(token, t.Name) && offset <= end)
      return { word: { text: token.image, start, end, isQuoted: false }, index };
    if (token.tokenType === t.PlainString && offset < end)
      return { word: { text: token.image.slice(1, -1), start, end, isQuoted: true }, index };
    const typed = tokenMatcher(token, t.StringOpen) ? /^"([^"\n$]*)$/.exec(text.slice(start, offset))?.[1] : undefined;
    if (typed !== undefined) return { word: { text: typed, start, end: offset, isQuoted: true }, index };
  }
  const index = tokens[upTo - 1]?.startOffset === offset ? upTo - 1 : upTo;
  return { word: { text: "", start: offset, end: offset, isQuoted: false }, index };
}

export function cursorAt(text: string, offset: number): Cursor {
  const { tokens, comments } = t.tokenize(lexer, text);
  const { word, index } = wordAt(text, tokens, offset);
  const reader = new Reader(text, tokens);
  reader.advance(index);
  const isDotted = reader.isDot(index - 1);
  const { steps, first } = isDotted ? reader.pathEndingAt(index - 2) : { steps: [], first: index };
  const count = (...types: unknown[]): number => tokens.filter(({ tokenType }) => types.includes(tokenType)).length;
  const common = {
    ...{ tags: reader.tags, word, owner: steps.length === 1 && typeof steps[0] === "string" ? steps[0] : undefined },
    unclosed: Math.max(0, count(t.LeftBrace, t.Interpolate) - count(t.RightBrace)),
  };
  const { opener, path } = reader.frame;
  const isText = opener !== undefined && tokenMatcher(opener, t.StringOpen);
  if (isText || comments.some((comment) => comment.startOffset < offset && offset <= t.endOf(comment)))
    return { ...common, role: "other", path: [], word: { ...word, text: "", isQuoted: true } };
  if (steps[0] === "config" || (steps[0] === "fleet" && steps.length > 1))
    return { ...common, tags: new Map(), role: "read", path: steps.slice(steps[0] === "config" ? 1 : 2) };
  if (path && reader.startsStatement(first, isDotted ? undefined : word.start) && (steps.length > 0 || !isDotted))
    return { ...common, role: "key", path: [...path, ...steps] };
  const defined = isDotted ? undefined : opener?.tokenType === t.LeftBracket ? path : reader.definedBefore(index);
  return { ...common, role: defined ? "value" : "other", path: defined ?? [] };
}
