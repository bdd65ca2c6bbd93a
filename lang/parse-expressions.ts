import { type IOrAlt, type IToken, type ParserMethod, tokenMatcher } from "chevrotain";
import { MAX_CHAIN, MAX_ITEMS, TOO_MANY_ITEMS } from "./limits.ts";
import { readNumber } from "./literals.ts";
import { StringParser } from "./parse-strings.ts";
import { CONSTANTS, isLiteral, readLiteral } from "./plain-definition.ts";
import type { Access, Clause, ConditionalItem, Entry, Expression, Key, Let, Operator, TypeSyntax } from "./syntax.ts";
import { rangeOf } from "./syntax-errors.ts";
import * as t from "./tokens.ts";

// biome-ignore format: one line for each level, from loosest to tightest
const BINDING: Readonly<Record<Operator, number>> = {
  "??": 1,
  "||": 2,
  "&&": 3,
  "==": 4, "!=": 4, "<": 4, "<=": 4, ">": 4, ">=": 4, in: 4,
  "+": 5, "-": 5,
  "*": 6, "/": 6,
};
const CLOSERS = new Set([t.Comma, t.RightBrace, t.RightBracket, t.RightParen]);
const MODIFIERS = new Set([t.Force, t.Default, t.Priority, t.Before, t.After]);
const STATEMENT_KEYWORDS = new Set([t.When, t.For, t.Let, t.Assert, t.Warn]);
const ONLY_ENTRIES = "braces inside an expression hold only `path = value`";

/** An operator, with its left operand, that waits for its right one. */
interface Pending {
  left: Expression;
  operator: Operator;
  at: number;
}

function applyPending(pending: Pending[], operand: Expression, binding: number): Expression {
  let right = operand;
  for (let top = pending.at(-1); top && BINDING[top.operator] >= binding; top = pending.at(-1)) {
    pending.pop();
    right = { kind: "binary", ...top, right, start: top.left.start, end: right.end };
  }
  return right;
}

/** Whether the token is a `let` that stands where a new name is given: to a value, a parameter, a loop or an import. */
function bindsLet(tokens: readonly IToken[], index: number): boolean {
  if (tokens[index]?.tokenType !== t.Let) return false;
  const [before, after] = [tokens[index - 1]?.tokenType, tokens[index + 1]?.tokenType];
  if (before === t.Comma) return after === t.In || after === t.Colon;
  return before === t.Let || before === t.For || before === t.As || (before === t.LeftParen && after === t.Colon);
}

export abstract class ExpressionParser extends StringParser {
  /** The longest chain of operators inside the expression being parsed. It bounds the tree's height. */
  protected chain = 0;

  /** Whether the operand being parsed is at the top of a binding's value. */
  private endsAtIn = false;
  /** Whether the file has a variable named `let`, once that has come to matter. */
  protected hasVariableLet: boolean | undefined = undefined;
  protected abstract readonly type: ParserMethod<[], TypeSyntax>;

  /**
   * `last` says that a statement may follow, where `in = 1` is a definition and not the operator. `endsAtIn` is for the
   * value of a binding, where `in` is never the operator.
   */
  protected readonly expression = this.RULE("expression", (last?: boolean, endsAtIn = false): Expression => {
    const literal = this.loneLiteral();
    if (literal) return literal;
    const outerChain = this.chain;
    this.chain = 0;
    this.endsAtIn = endsAtIn;
    let operand = this.SUBRULE(this.operand);
    const pending: Pending[] = [];
    let length = 0;
    this.MANY({
      GATE: () => !(this.nextIs(t.In) && (endsAtIn || (last && this.startsPath()))),
      DEF: () => {
        const token = this.CONSUME(t.Infix);
        let operator = token.image as Operator;
        this.OPTION({
          GATE: () => operator === ">" && this.start === this.end,
          DEF: () => {
            this.CONSUME(t.Equals);
            operator = ">=";
          },
        });
        this.ACTION(() => {
          this.checkChain(++length);
          const left = applyPending(pending, operand, BINDING[operator]);
          pending.push({ left, operator, at: token.startOffset });
        });
        this.endsAtIn = endsAtIn;
        operand = this.SUBRULE2(this.operand);
      },
    });
    this.chain = Math.max(outerChain, this.chain + length);
    return length === 0 ? operand : applyPending(pending, operand, 0);
  });

  /** Most values are one literal. Taking it here spares the descent through the rules for operators. */
  private loneLiteral(): Expression | undefined {
    if (this.RECORDING_PHASE || this.grammarOnly || !CLOSERS.has(this.LA(2).tokenType)) return undefined;
    const token = this.LA(1);
    if (!isLiteral(token)) return undefined;
    this.SKIP_TOKEN();
    return readLiteral(token, this.report);
  }

  private checkChain(length: number): void {
    if (this.chain + length > MAX_CHAIN) this.exceed(`a chain of more than ${MAX_CHAIN} operators`);
  }

  private primaries: IOrAlt<Expression>[] | undefined;

  private readonly operand = this.RULE("operand", (): Expression => {
    this.primaries ??= [
      { ALT: () => this.SUBRULE(this.string) },
      { ALT: () => this.number() },
      { GATE: () => !this.nextIs(t.Dot, 2), ALT: () => this.SUBRULE(this.conditional), IGNORE_AMBIGUITIES: true },
      { GATE: () => this.startsBinding(), ALT: () => this.SUBRULE(this.binding), IGNORE_AMBIGUITIES: true },
      { GATE: () => this.startsFold(), ALT: () => this.SUBRULE(this.fold), IGNORE_AMBIGUITIES: true },
      { ALT: () => this.name() },
      { ALT: () => this.SUBRULE(this.list) },
      { ALT: () => this.SUBRULE(this.record) },
      { ALT: () => this.SUBRULE(this.parenthesised) },
      { ALT: () => this.SUBRULE(this.unary) },
    ];
    const outerChain = this.chain;
    this.chain = 0;
    let node = this.OR({ DEF: this.primaries, ERR_MSG: "a value" });
    let length = 0;
    this.MANY(() => {
      node = this.SUBRULE(this.postfix, { ARGS: [node, length > 0] });
      this.ACTION(() => this.checkChain(++length));
    });
    this.chain = Math.max(outerChain, this.chain + length);
    return node;
  });

  private number(): Expression {
    const token = this.CONSUME(t.Numeral);
    return readNumber(token.image, token.startOffset, this.report);
  }

  private name(): Expression {
    const { name, start, end } = this.identifier(this.CONSUME(t.Name));
    const value = CONSTANTS.get(name);
    return value === undefined ? { kind: "name", name, start, end } : { kind: "constant", value, start, end };
  }

  private readonly unary = this.RULE("unary", (): Expression => {
    const { image, startOffset: start } = this.CONSUME(t.Prefix);
    this.enter();
    const operand = this.SUBRULE(this.operand);
    this.leave();
    if (image === "-" && operand.kind === "number") return { ...operand, value: 0 - operand.value, start };
    return { kind: "unary", operator: image === "!" ? "!" : "-", operand, start, end: this.end };
  });

  private readonly postfix = this.RULE("postfix", (target: Expression, chained: boolean): Expression => {
    const access = (key: Expression, here = false): Expression =>
      this.ACTION(() => {
        const node: Access = { kind: "access", target, key, start: target.start, end: this.end };
        if (here) node.optional = "here";
        else if (chained && target.kind === "access" && target.optional) node.optional = "earlier";
        return node;
      });
    return this.OR<Expression>([
      {
        ALT: () => {
          this.CONSUME(t.Dot);
          return access(this.SUBRULE(this.key));
        },
      },
      {
        ALT: () => {
          this.CONSUME(t.QuestionDot);
          const keys = [{ ALT: () => this.SUBRULE2(this.key) }, { ALT: () => this.SUBRULE2(this.index) }];
          return access(this.OR2<Expression>({ DEF: keys, ERR_MSG: "a name" }), true);
        },
      },
      { ALT: () => access(this.SUBRULE(this.index)) },
      {
        ALT: () => {
          const args = this.SUBRULE(this.arguments);
          return this.ACTION(() => ({ kind: "call", callee: target, args, start: target.start, end: this.end }));
        },
      },
    ]);
  });

  private readonly index = this.RULE("index", (): Expression => {
    this.CONSUME(t.LeftBracket);
    this.enter();
    const key = this.SUBRULE(this.expression);
    this.leave();
    this.CONSUME(t.RightBracket);
    return key;
  });

  private readonly arguments = this.RULE("arguments", (): Expression[] => {
    const args: Expression[] = [];
    this.CONSUME(t.LeftParen);
    this.enter();
    this.MANY({
      GATE: () => args.length === 0 || this.nextIs(t.Comma, 0),
      DEF: () => {
        args.push(this.SUBRULE(this.expression));
        this.OPTION(() => this.CONSUME(t.Comma));
      },
    });
    this.leave();
    this.CONSUME(t.RightParen);
    return args;
  });

  protected readonly parenthesised = this.RULE("parenthesised", (): Expression => {
    const start = this.CONSUME(t.LeftParen).startOffset;
    this.enter();
    const inner = this.SUBRULE(this.expression);
    this.leave();
    this.CONSUME(t.RightParen);
    return { ...inner, start, end: this.end };
  });

  private readonly conditional = this.RULE("conditional", (): Expression => {
    const { endsAtIn } = this;
    const start = this.CONSUME(t.If).startOffset;
    this.enter();
    const condition = this.SUBRULE(this.expression);
    this.CONSUME(t.Then);
    const whenTrue = this.SUBRULE2(this.expression);
    this.CONSUME(t.Else);
    const whenFalse = this.SUBRULE3(this.expression, { ARGS: [true, endsAtIn] });
    this.leave();
    return { kind: "if", condition, whenTrue, whenFalse, start, end: this.end };
  });

  /** Where `let` is a variable, `a = let` may be a whole statement, and `b = 1` the next. */
  private startsBinding(): boolean {
    if (!this.nextIs(t.Let) || !tokenMatcher(this.LA(2), t.Name) || !this.nextIs(t.Equals, 3)) return false;
    this.hasVariableLet ??= this.tokens.some((_, index) => bindsLet(this.tokens, index));
    return !this.hasVariableLet;
  }

  private readonly binding = this.RULE("binding", (): Expression => {
    const { endsAtIn } = this;
    const start = this.CONSUME(t.Let).startOffset;
    this.enter();
    const name = this.identifier(this.CONSUME(t.Name));
    this.CONSUME(t.Equals);
    const value = this.SUBRULE(this.expression, { ARGS: [false, true] });
    const declaration: Let = { kind: "let", name, value, start, end: this.end };
    this.CONSUME(t.In);
    const body = this.SUBRULE2(this.expression, { ARGS: [true, endsAtIn] });
    this.leave();
    return { kind: "binding", declaration, body, start, end: this.end };
  });

  /** No call of a user's own `fold` starts like this. */
  private startsFold(): boolean {
    const isNamed = (): boolean =>
      tokenMatcher(this.LA(3), t.Name) && (this.nextIs(t.Equals, 4) || this.nextIs(t.Colon, 4));
    return this.nextIs(t.Fold) && this.nextIs(t.LeftParen, 2) && isNamed();
  }

  private readonly fold = this.RULE("fold", (): Expression => {
    const start = this.CONSUME(t.Fold).startOffset;
    this.CONSUME(t.LeftParen);
    this.enter();
    const name = this.identifier(this.CONSUME(t.Name));
    const type = this.OPTION(() => {
      this.CONSUME(t.Colon);
      return this.SUBRULE(this.type);
    });
    this.CONSUME(t.Equals);
    const initial = this.SUBRULE(this.expression);
    this.CONSUME(t.Comma);
    const step = this.SUBRULE2(this.expression);
    const clauses = [this.SUBRULE(this.clause)];
    this.MANY(() => {
      clauses.push(this.SUBRULE2(this.clause));
      this.enter();
    });
    this.leave(clauses.length);
    this.CONSUME(t.RightParen);
    return { kind: "fold", name, ...(type && { type }), initial, step, clauses, start, end: this.end };
  });

  private readonly item = this.RULE("item", (): Expression | ConditionalItem => {
    const item = this.SUBRULE(this.expression);
    const condition = this.OPTION(() => {
      this.CONSUME(t.Where);
      return this.SUBRULE2(this.expression);
    });
    return condition ? { kind: "where", item, condition, start: item.start, end: this.end } : item;
  });

  private readonly list = this.RULE("list", (): Expression => {
    const start = this.CONSUME(t.LeftBracket).startOffset;
    const items: (Expression | ConditionalItem)[] = [];
    const clauses: Clause[] = [];
    this.enter();
    this.MANY({
      GATE: () => items.length === 0 || this.nextIs(t.Comma, 0),
      DEF: () => {
        if (items.push(this.SUBRULE(this.item)) > MAX_ITEMS) this.exceed(TOO_MANY_ITEMS);
        this.OPTION(() => this.CONSUME(t.Comma));
      },
    });
    this.MANY2({
      GATE: () => items.length === 1 && items[0]?.kind !== "where" && !this.nextIs(t.Comma, 0),
      DEF: () => {
        if (clauses.push(this.SUBRULE(this.clause)) > 1) this.enter();
      },
    });
    this.leave(Math.max(1, clauses.length));
    this.CONSUME(t.RightBracket);
    const [item] = items;
    if (item && item.kind !== "where" && clauses.length > 0)
      return { kind: "comprehension", item, clauses, start, end: this.end };
    return { kind: "list", items: items.slice(), start, end: this.end };
  });

  protected readonly clause = this.RULE("clause", (): Clause => {
    const start = this.CONSUME(t.For).startOffset;
    const first = this.identifier(this.CONSUME(t.Name));
    const second = this.OPTION(() => {
      this.CONSUME(t.Comma);
      return this.identifier(this.CONSUME2(t.Name));
    });
    this.CONSUME(t.In);
    const collection = this.SUBRULE(this.expression);
    const where = this.OPTION2(() => {
      this.CONSUME(t.Where);
      return this.SUBRULE2(this.expression);
    });
    const names = second ? { key: first, value: second } : { value: first };
    return { ...names, collection, ...(where && { where }), start, end: this.end };
  });

  private readonly record = this.RULE("record", (): Expression => {
    const start = this.CONSUME(t.LeftBrace).startOffset;
    const entries: Entry[] = [];
    this.MANY(() => {
      if (entries.push(this.SUBRULE(this.entry)) > MAX_ITEMS) this.exceed(TOO_MANY_ITEMS);
      this.OPTION(() => this.CONSUME(t.Comma));
    });
    this.CONSUME(t.RightBrace);
    return { kind: "record", entries, start, end: this.end };
  });

  private readonly entry = this.RULE("entry", (): Entry => {
    this.ACTION(() => {
      if (!STATEMENT_KEYWORDS.has(this.LA(1).tokenType) || this.startsPath()) return;
      this.refuse(rangeOf(this.LA(1)), `\`${this.LA(1).image}\` cannot stand here: ${ONLY_ENTRIES}`);
    });
    const path = this.SUBRULE(this.path);
    this.CONSUME(t.Equals);
    this.ACTION(() => {
      this.refuseModifier();
      this.enter(path.length);
    });
    const value = this.SUBRULE(this.expression, { ARGS: [true] });
    return this.ACTION(() => {
      this.leave(path.length);
      const nest = (inner: Entry, key: Key): Entry => ({
        key,
        value: { kind: "record", entries: [inner], start: inner.key.start, end: value.end },
      });
      return path.slice(0, -1).reduceRight(nest, { key: path.at(-1) as Key, value });
    });
  });

  /** A modifier outside a definition would otherwise be read as a name, and fail at the word after it. */
  protected refuseModifier(): void {
    if (!MODIFIERS.has(this.LA(1).tokenType)) return;
    const next = this.LA(2);
    const isValue = [t.Numeral, t.PlainString, t.StringOpen, t.LeftBrace, t.Name].some((type) =>
      tokenMatcher(next, type),
    );
    if (!isValue || this.text.slice(t.endOf(this.LA(1)), next.startOffset).includes("\n") || this.nextIs(t.In, 2))
      return;
    const help = "priorities and orders belong on definitions, as in `path = force value`";
    this.refuse(rangeOf(this.LA(1)), `\`${this.LA(1).image}\` cannot stand inside an expression`, help);
  }
}
