import { readNumber } from "./literals.ts";
import { ExpressionParser } from "./parse-expressions.ts";
import type { Expression, FieldSyntax, Key, NamedTypeSyntax, StringLiteral, TypeSyntax } from "./syntax.ts";
import * as t from "./tokens.ts";

export abstract class TypeParser extends ExpressionParser {
  protected readonly type = this.RULE("type", (): TypeSyntax => {
    const start = this.start;
    const first = this.SUBRULE(this.nullableType);
    const members = [first];
    this.MANY(() => {
      this.CONSUME(t.Bar);
      members.push(this.SUBRULE2(this.nullableType));
    });
    return members.length === 1 ? first : { kind: "union", members, start, end: this.end };
  });

  private readonly nullableType = this.RULE("nullableType", (): TypeSyntax => {
    const start = this.start;
    const alternatives = [
      { ALT: () => this.SUBRULE(this.namedType) },
      { ALT: () => this.fixed(this.SUBRULE(this.string), "a type") },
      { ALT: () => this.SUBRULE(this.recordType) },
      {
        ALT: () => {
          this.CONSUME(t.LeftParen);
          this.enter();
          const type = this.SUBRULE(this.type);
          this.leave();
          this.CONSUME(t.RightParen);
          return type;
        },
      },
    ];
    const inner = this.OR<TypeSyntax>({ DEF: alternatives, ERR_MSG: "a type" });
    return this.OPTION(() => this.CONSUME(t.Question)) ? { kind: "nullable", inner, start, end: this.end } : inner;
  });

  private readonly namedType = this.RULE("namedType", (): TypeSyntax => {
    const node: NamedTypeSyntax = { kind: "named", ...this.identifier(this.CONSUME(t.Name)) };
    this.OPTION(() => {
      this.CONSUME(t.Less);
      this.enter();
      node.argument = this.SUBRULE(this.type);
      this.leave();
      this.CONSUME(t.Greater);
    });
    this.OPTION2(() => {
      this.CONSUME(t.LeftParen);
      const pattern = (): void => {
        node.pattern = this.fixed(this.SUBRULE(this.string), "a pattern");
      };
      const bounds = (): void => {
        const min = this.OPTION3(() => this.SUBRULE(this.bound));
        this.CONSUME(t.DotDot);
        const max = this.OPTION4(() => this.SUBRULE2(this.bound));
        node.bounds = { ...(min !== undefined && { min }), ...(max !== undefined && { max }) };
      };
      this.OR({ DEF: [{ ALT: pattern }, { ALT: bounds }], ERR_MSG: "a range such as `1..10`, or a pattern" });
      this.CONSUME(t.RightParen);
    });
    node.end = this.end;
    return node;
  });

  private readonly bound = this.RULE("bound", (): number => {
    const minus = this.OPTION(() => this.CONSUME(t.Minus));
    const token = this.CONSUME(t.Numeral);
    return this.ACTION(() => {
      const number = readNumber(token.image, token.startOffset, this.report);
      if (number.unit !== "int" && number.unit !== "float") this.refuse(number, "a bound is a plain number");
      return minus ? 0 - number.value : number.value;
    });
  });

  private readonly recordType = this.RULE("recordType", (): TypeSyntax => {
    const start = this.CONSUME(t.LeftBrace).startOffset;
    const fields: FieldSyntax[] = [];
    this.enter();
    this.MANY(() => {
      const first = this.start;
      const computed = this.OPTION2({ GATE: () => !this.nextIs(t.Colon, 2), DEF: () => this.CONSUME(t.Computed) });
      const key = this.fixed(this.SUBRULE(this.key), "a field's name");
      this.CONSUME(t.Colon);
      const type = this.SUBRULE(this.type);
      const rest = {
        ...this.SUBRULE(this.declaredDefault),
        ...this.docAbove(first),
        ...(computed && { computed: true as const }),
      };
      fields.push({ name: key.value, type, ...rest, start: key.start, end: key.end });
      this.OPTION(() => this.CONSUME(t.Comma));
    });
    this.leave();
    this.CONSUME(t.RightBrace);
    return { kind: "record", fields, start, end: this.end };
  });

  protected readonly declaredDefault = this.RULE("declaredDefault", (): { default?: Expression } => {
    const value = this.OPTION(() => {
      this.CONSUME(t.Equals);
      this.ACTION(() => this.refuseModifier());
      return this.SUBRULE(this.expression, { ARGS: [true] });
    });
    return value ? { default: value } : {};
  });

  /** Insists on a string that is known without running anything. */
  protected fixed(key: Key, what: string): StringLiteral {
    if (key.kind === "interpolation") this.refuse(key, `${what} cannot have \`\${…}\` in it`);
    return key;
  }
}
