import { EmbeddedActionsParser, EOF, type IToken, type TokenType } from "chevrotain";
import { MAX_NESTING, TOO_DEEP } from "./limits.ts";
import { LazyLookahead } from "./lookahead.ts";
import type { Identifier, Range, SyntaxFault } from "./syntax.ts";
import { expectations, rangeOf } from "./syntax-errors.ts";
import * as t from "./tokens.ts";

/** Abandons the current statement with a fault that the grammar alone would not have worded well. */
export class Refusal {
  constructor(readonly fault: SyntaxFault) {}
}

export interface ParserOptions {
  /** Has Chevrotain check the grammar itself, which is slow and is left to the tests. */
  validate: boolean;
  /** Takes plain definitions and lone literals through the grammar too, so that a test can compare the two ways. */
  grammarOnly?: boolean;
}

/**
 * What the grammar's layers (expressions, types, statements) share.
 *
 * Chevrotain runs each rule once with dummy tokens to record the grammar, so anything with an effect
 * is either inside `ACTION` or checks `RECORDING_PHASE`.
 */
export abstract class ParserBase extends EmbeddedActionsParser {
  protected text = "";
  /** The input without the end-of-file tokens that Chevrotain appends to its own copy. */
  protected tokens: readonly IToken[] = [];
  protected readonly grammarOnly: boolean;
  protected comments: readonly IToken[] = [];
  protected faults: SyntaxFault[] = [];
  protected depth = 0;
  /** Chevrotain's index of the last consumed token. Recovery moves it. */
  declare protected currIdx: number;

  constructor(options: ParserOptions) {
    super(t.vocabulary, {
      maxLookahead: 1,
      skipValidations: !options.validate,
      errorMessageProvider: expectations,
      lookaheadStrategy: new LazyLookahead({ maxLookahead: 1 }),
    });
    this.grammarOnly = options.grammarOnly ?? false;
  }

  protected readonly report = (fault: SyntaxFault): void => {
    if (!this.RECORDING_PHASE) this.faults.push(fault);
  };

  protected refuse(range: Range, message: string, help?: string): never {
    throw new Refusal({ code: "syntax", message, start: range.start, end: range.end, ...(help && { help }) });
  }

  protected exceed(message: string): never {
    throw new Refusal({ code: "limit", message, ...rangeOf(this.LA(0)) });
  }

  protected enter(levels = 1): void {
    if (this.RECORDING_PHASE) return;
    this.depth += levels;
    if (this.depth > MAX_NESTING) this.exceed(TOO_DEEP);
  }

  protected leave(levels = 1): void {
    if (!this.RECORDING_PHASE) this.depth -= levels;
  }

  /** Where the next token starts. */
  protected get start(): number {
    return this.RECORDING_PHASE ? 0 : this.LA(1).startOffset;
  }

  /** Where the last consumed token ends. */
  protected get end(): number {
    return this.RECORDING_PHASE ? 0 : t.endOf(this.LA(0));
  }

  protected nextIs(type: TokenType, ahead = 1): boolean {
    return this.LA(ahead).tokenType === type;
  }

  protected get atEnd(): boolean {
    return this.nextIs(EOF);
  }

  /** Whether the word `ahead` starts a path, even if it is a keyword. */
  protected startsPath(ahead = 1): boolean {
    const next = this.LA(ahead + 1).tokenType;
    return next === t.Equals || next === t.Dot || (next === t.LeftBrace && !this.nextIs(t.Else, ahead));
  }

  protected identifier(token: IToken): Identifier {
    return { name: token.image, start: token.startOffset, end: t.endOf(token) };
  }

  /** The `##` lines directly above an offset, as a property to spread into a node. */
  protected docAbove(offset: number): { doc?: string } {
    if (this.RECORDING_PHASE) return {};
    let [low, high] = [0, this.comments.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.comments[middle]?.startOffset ?? 0) < offset) low = middle + 1;
      else high = middle;
    }
    const lines: string[] = [];
    for (let below = offset, comment = this.comments[--low]; comment; comment = this.comments[--low]) {
      if (!/^\n[ \t]*$/.test(this.text.slice(t.endOf(comment), below))) break;
      below = comment.startOffset;
      if (this.text.slice(this.text.lastIndexOf("\n", below) + 1, below).trim()) break;
      if (comment.image.startsWith("##")) lines.push(comment.image.slice(2).replace(/^ /, "").trimEnd());
    }
    return lines.length > 0 ? { doc: lines.reverse().join("\n") } : {};
  }
}
