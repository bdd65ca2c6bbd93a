import type { IOrAlt, ParserMethod } from "chevrotain";
import { buildString, dedent, type Piece, readEscape } from "./literals.ts";
import { ParserBase } from "./parser-base.ts";
import type { Expression, Key } from "./syntax.ts";
import { rangeOf } from "./syntax-errors.ts";
import * as t from "./tokens.ts";

/** Strings, and the keys and paths that are made of them. */
export abstract class StringParser extends ParserBase {
  protected abstract readonly expression: ParserMethod<[last?: boolean, endsAtIn?: boolean], Expression>;

  protected readonly path = this.RULE("path", (): Key[] => {
    const keys = [this.SUBRULE(this.key)];
    this.MANY(() => {
      this.CONSUME(t.Dot);
      this.enter();
      keys.push(this.SUBRULE2(this.key));
    });
    this.leave(keys.length - 1);
    return keys.length > 1 ? keys.slice() : keys;
  });

  private keys: IOrAlt<Key>[] | undefined;

  protected readonly key = this.RULE("key", (): Key => {
    this.keys ??= [
      {
        ALT: () => {
          const token = this.CONSUME(t.Name);
          return { kind: "string", value: token.image, start: token.startOffset, end: t.endOf(token) };
        },
      },
      { ALT: () => this.SUBRULE(this.string) },
    ];
    return this.OR({ DEF: this.keys, ERR_MSG: "a name" });
  });

  private strings: IOrAlt<Key>[] | undefined;

  protected readonly string = this.RULE("string", (): Key => {
    this.strings ??= [
      {
        ALT: () => {
          const token = this.CONSUME(t.PlainString);
          return { kind: "string", value: token.image.slice(1, -1), start: token.startOffset, end: t.endOf(token) };
        },
      },
      {
        ALT: () => {
          const token = this.CONSUME(t.RawBlock);
          return buildString(dedent([token.image.slice(3, -3)]), rangeOf(token));
        },
      },
      { ALT: () => this.SUBRULE(this.interpolated) },
    ];
    return this.OR({ DEF: this.strings, ERR_MSG: "a string" });
  });

  private readonly interpolated = this.RULE("interpolated", (): Key => {
    const open = this.CONSUME(t.StringOpen);
    const pieces: Piece[] = [];
    const text = (): Piece => {
      const { tokenType, image, startOffset } = this.CONSUME(t.Text);
      return tokenType === t.Escape ? { kind: "escape", value: readEscape(image, startOffset, this.report) } : image;
    };
    const hole = (): Piece => {
      this.CONSUME(t.Interpolate);
      this.enter();
      const inner = this.SUBRULE(this.expression);
      this.leave();
      this.CONSUME(t.RightBrace);
      return inner;
    };
    this.MANY(() => pieces.push(this.OR([{ ALT: text }, { ALT: hole }])));
    this.CONSUME(t.StringClose);
    const range = { start: open.startOffset, end: this.end };
    return this.ACTION(() => buildString(open.tokenType === t.BlockOpen ? dedent(pieces) : pieces, range));
  });
}
