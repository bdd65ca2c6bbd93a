import { type IOrAlt, type IToken, isRecognitionException, type TokenType } from "chevrotain";
import { isStackOverflow, MAX_NESTING, TOO_DEEP } from "./limits.ts";
import { TypeParser } from "./parse-types.ts";
import { type ParserOptions, Refusal } from "./parser-base.ts";
import { endOfPlainPath, endOfPlainValue, readPlainPath, readPlainValue } from "./plain-definition.ts";
import { bracesBalance, resumeAfter } from "./recovery.ts";
import type { Definition, Modifiers, Parameter, Range, Statement, SyntaxTree } from "./syntax.ts";
import { explain, rangeOf } from "./syntax-errors.ts";
import * as t from "./tokens.ts";

const MOST_FAULTS = 100;
const TOP_LEVEL_ONLY = new Set(["import", "option", "type"]);

/** The whole grammar. A statement that fails is skipped, and parsing resumes at the next one. */
export class StatementParser extends TypeParser {
  private skipped: Range[] = [];
  private gaveUp = false;

  constructor(options: ParserOptions) {
    super(options);
    this.performSelfAnalysis();
  }

  parse(text: string, tokens: IToken[], comments: IToken[]): SyntaxTree {
    this.tokens = tokens;
    this.input = tokens.slice();
    this.text = text;
    this.comments = comments;
    this.faults = [];
    this.skipped = [];
    this.gaveUp = false;
    this.hasVariableLet = undefined;
    this.depth = this.chain = 0;
    const statements = this.module();
    const tree = { statements, comments: comments.map(rangeOf), faults: this.faults, skipped: this.skipped };
    this.tokens = this.input = [];
    // With a brace missing, statements may have landed in the wrong block, and checking them would mislead.
    if (this.gaveUp || (tree.faults.length > 0 && !bracesBalance(tokens))) {
      return { ...tree, statements: [], skipped: [{ start: 0, end: text.length }] };
    }
    return tree;
  }

  private readonly module = this.RULE("module", (): Statement[] => this.ACTION(() => this.statements(false)));

  private statements(inBlock: boolean): Statement[] {
    const list: Statement[] = [];
    const { depth, tokens } = this;
    for (let first = this.currIdx + 1; first < tokens.length; first = this.currIdx + 1) {
      const opening = tokens[first]?.tokenType;
      if (inBlock && opening === t.RightBrace) break;
      const faults = this.faults.length;
      const skips = this.skipped.length;
      try {
        // A word that is no keyword can start only a definition, so the choice of statement is spared.
        const statement =
          opening === t.Word
            ? (this.plainDefinition(first) ?? this.SUBRULE(this.definition))
            : this.SUBRULE(this.statement);
        if (inBlock && opening !== t.Word && TOP_LEVEL_ONLY.has(statement.kind)) {
          const message = `\`${statement.kind}\` stands only at the top level of a file`;
          this.report({
            code: "syntax",
            message,
            start: statement.start,
            end: t.endOf(tokens[first] as IToken),
          });
        }
        // A fault that no inner block has skipped is in this statement's own text.
        if (this.faults.length - faults > this.skipped.length - skips) this.skip(statement, faults, skips);
        else list.push(statement);
        if (tokens[this.currIdx + 1]?.tokenType === t.Comma) this.currIdx++;
      } catch (error) {
        this.depth = depth;
        this.chain = 0;
        this.recover(error, first, inBlock);
        const start = this.tokens[first]?.startOffset ?? 0;
        // In `x = two words`, the statement that seemed complete is part of the mistake.
        const previous = list.at(-1);
        const joined = previous && !/[\n,]/.test(this.text.slice(previous.end, start)) ? list.pop() : undefined;
        this.skip({ start: joined?.start ?? start, end: this.end }, faults, skips);
      }
    }
    return list.slice();
  }

  private plainDefinition(first: number): Definition | undefined {
    const { tokens } = this;
    const afterPath = endOfPlainPath(tokens, first);
    if (this.grammarOnly || this.depth + afterPath - first >= MAX_NESTING) return undefined;
    const next = tokens[afterPath]?.tokenType;
    const afterValue = next === t.Equals ? endOfPlainValue(tokens, afterPath + 1) : undefined;
    if (afterValue === undefined && next !== t.LeftBrace) return undefined;
    const path = readPlainPath(tokens, first, afterPath);
    this.currIdx = (afterValue ?? afterPath) - 1;
    const value =
      afterValue === undefined
        ? this.SUBRULE(this.block, { ARGS: [path.length] })
        : readPlainValue(tokens, afterPath + 1, afterValue, this.report);
    return {
      kind: "definition",
      path,
      value,
      start: path[0]?.start ?? 0,
      end: t.endOf(tokens[this.currIdx] as IToken),
    };
  }

  /** Records the range once for each fault that is not yet accounted for. */
  private skip({ start, end }: Range, faults: number, skips: number): void {
    while (this.skipped.length - skips < this.faults.length - faults) this.skipped.push({ start, end });
  }

  private recover(error: unknown, first: number, inBlock: boolean): void {
    const stop = { text: this.text, tokens: this.tokens, first, index: this.currIdx + 1 };
    if (error instanceof Refusal) this.report(error.fault);
    else if (isStackOverflow(error)) this.report({ code: "limit", message: TOO_DEEP, ...rangeOf(this.LA(0)) });
    else if (!(error instanceof Error && isRecognitionException(error))) throw error;
    // The blocks around a fault that ran to the end of the file are unclosed only because of it.
    else if (!this.gaveUp) this.report(explain({ ...stop, expected: error.message }));

    this.errors = [];
    const hopeless = this.faults.length >= MOST_FAULTS || this.faults.at(-1)?.code === "limit";
    this.currIdx = (hopeless ? this.tokens.length : resumeAfter(stop, inBlock)) - 1;
    this.gaveUp ||= hopeless || (inBlock && this.atEnd);
  }

  private alternatives: IOrAlt<Statement>[] | undefined;

  private readonly statement = this.RULE("statement", (): Statement => {
    const keyword = (ALT: () => Statement): IOrAlt<Statement> => ({ GATE: () => !this.startsPath(), ALT });
    this.alternatives ??= [
      keyword(() => this.SUBRULE(this.importStatement)),
      { GATE: () => this.startsOption(), ALT: () => this.SUBRULE(this.optionStatement) },
      keyword(() => this.SUBRULE(this.typeStatement)),
      keyword(() => this.SUBRULE(this.letStatement)),
      keyword(() => this.SUBRULE(this.whenStatement)),
      keyword(() => this.SUBRULE(this.forStatement)),
      keyword(() => this.SUBRULE(this.assertion)),
      { ALT: () => this.SUBRULE(this.definition) },
    ];
    return this.OR({ DEF: this.alternatives, IGNORE_AMBIGUITIES: true, ERR_MSG: "a statement" });
  });

  private readonly block = this.RULE("block", (levels: number = 1): Statement[] => {
    this.CONSUME(t.LeftBrace);
    this.enter(levels);
    const body = this.ACTION(() => this.statements(true));
    this.leave(levels);
    this.CONSUME(t.RightBrace);
    return body;
  });

  private readonly importStatement = this.RULE("importStatement", (): Statement => {
    const start = this.CONSUME(t.Import).startOffset;
    const file = this.fixed(this.SUBRULE(this.string), "an imported file's name");
    const alias = this.OPTION({
      GATE: () => !this.startsPath(),
      DEF: () => {
        this.CONSUME(t.As);
        return this.identifier(this.CONSUME(t.Name));
      },
    });
    return { kind: "import", file, ...(alias && { alias }), start, end: this.end };
  });

  private startsOption(): boolean {
    return this.nextIs(t.Computed) ? this.nextIs(t.Option, 2) : !this.startsPath();
  }

  private readonly optionStatement = this.RULE("optionStatement", (): Statement => {
    const start = this.start;
    const computed = this.OPTION(() => this.CONSUME(t.Computed)) && { computed: true as const };
    this.CONSUME(t.Option);
    const keys = this.SUBRULE(this.path);
    const path = this.ACTION(() => keys.map((key) => this.fixed(key, "an option's name")));
    this.CONSUME(t.Colon);
    const type = this.SUBRULE(this.type);
    const rest = { ...this.SUBRULE(this.declaredDefault), ...this.docAbove(start) };
    return { kind: "option", ...computed, path, type, ...rest, start, end: this.end };
  });

  private readonly typeStatement = this.RULE("typeStatement", (): Statement => {
    const start = this.CONSUME(t.Type).startOffset;
    const name = this.identifier(this.CONSUME(t.Name));
    this.CONSUME(t.Equals);
    const type = this.SUBRULE(this.type);
    return { kind: "type", name, type, ...this.docAbove(start), start, end: this.end };
  });

  private readonly letStatement = this.RULE("letStatement", (): Statement => {
    const start = this.CONSUME(t.Let).startOffset;
    const name = this.identifier(this.CONSUME(t.Name));
    const parameters = this.OPTION(() => this.SUBRULE(this.parameters));
    this.CONSUME(t.Equals);
    const value = this.SUBRULE(this.expression, { ARGS: [true] });
    return { kind: "let", name, ...(parameters && { parameters }), value, start, end: this.end };
  });

  private readonly parameters = this.RULE("parameters", (): Parameter[] => {
    const list: Parameter[] = [];
    this.CONSUME(t.LeftParen);
    this.MANY({
      GATE: () => list.length === 0 || this.nextIs(t.Comma, 0),
      DEF: () => {
        const name = this.identifier(this.CONSUME(t.Name));
        this.CONSUME(t.Colon);
        list.push({ ...name, type: this.SUBRULE(this.type) });
        this.OPTION(() => this.CONSUME(t.Comma));
      },
    });
    this.CONSUME(t.RightParen);
    return list;
  });

  private readonly whenStatement = this.RULE("whenStatement", (): Statement => {
    const start = this.CONSUME(t.When).startOffset;
    const condition = this.SUBRULE(this.expression);
    const body = this.SUBRULE(this.block);
    const chained = (): Statement[] => {
      this.enter();
      const next = this.SUBRULE(this.whenStatement);
      this.leave();
      return [next];
    };
    const otherwise = this.OPTION({
      GATE: () => !this.startsPath(),
      DEF: () => {
        this.CONSUME(t.Else);
        return this.OR({ DEF: [{ ALT: () => this.SUBRULE2(this.block) }, { ALT: chained }], ERR_MSG: "`{` or `when`" });
      },
    });
    return { kind: "when", condition, body, ...(otherwise && { otherwise }), start, end: this.end };
  });

  private readonly forStatement = this.RULE("forStatement", (): Statement => {
    const clause = this.SUBRULE(this.clause);
    const body = this.SUBRULE(this.block);
    return { kind: "for", clause, body, start: clause.start, end: this.end };
  });

  private readonly assertion = this.RULE("assertion", (): Statement => {
    const keyword = this.OR([{ ALT: () => this.CONSUME(t.Assert) }, { ALT: () => this.CONSUME(t.Warn) }]);
    const condition = this.SUBRULE(this.expression);
    this.CONSUME(t.Comma);
    const message = this.SUBRULE2(this.expression, { ARGS: [true] });
    const kind = keyword.tokenType === t.Warn ? "warn" : "assert";
    return { kind, condition, message, start: keyword.startOffset, end: this.end };
  });

  private readonly definition = this.RULE("definition", (): Statement => {
    const start = this.start;
    const path = this.SUBRULE(this.path);
    let modifiers: Modifiers | undefined;
    const assigned = this.OPTION(() => {
      const equals = this.CONSUME(t.Equals);
      this.OPTION2(() => {
        modifiers = this.SUBRULE(this.modifiers);
      });
      return equals;
    });
    const value = this.OR<Definition["value"]>({
      DEF: [
        { ALT: () => this.SUBRULE(this.block, { ARGS: [path.length] }) },
        { GATE: () => assigned !== undefined, ALT: () => this.SUBRULE(this.expression, { ARGS: [true] }) },
      ],
      IGNORE_AMBIGUITIES: true,
      ERR_MSG: assigned ? "a value" : "`=` or `{`",
    });
    const node: Definition = { kind: "definition", path, value, start, end: this.end };
    if (modifiers) node.modifiers = modifiers;
    return node;
  });

  private readonly modifiers = this.RULE("modifiers", (): Modifiers => {
    const found: Modifiers = {};
    const word = <T>(type: TokenType, meaning: T): T => {
      this.CONSUME(type);
      return meaning;
    };
    const prioritise = (keyword: IToken, priority: NonNullable<Modifiers["priority"]>): void => {
      if (this.RECORDING_PHASE) return;
      if (found.priority) this.refuse(rangeOf(keyword), "a definition has one priority at most");
      if (found.order) {
        this.refuse(rangeOf(keyword), "a priority comes before an order", `write \`${keyword.image} ${found.order}\``);
      }
      found.priority = priority;
    };
    const order = (side: "before" | "after"): void => {
      if (found.order && !this.RECORDING_PHASE) this.refuse(rangeOf(this.LA(0)), "a definition has one order at most");
      found.order = side;
    };
    this.AT_LEAST_ONE(() =>
      this.OR([
        { ALT: () => prioritise(this.CONSUME(t.Force), "force") },
        { ALT: () => prioritise(this.CONSUME(t.Default), "default") },
        { ALT: () => prioritise(this.CONSUME(t.Priority), this.SUBRULE(this.parenthesised)) },
        { ALT: () => order(word(t.Before, "before")) },
        { ALT: () => order(word(t.After, "after")) },
      ]),
    );
    return found;
  });
}
