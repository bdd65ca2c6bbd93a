import type { Code } from "../../lang/diagnostic.ts";
import { isStackOverflow, TOO_DEEP } from "../../lang/limits.ts";
import type { Definition, Import, Let, Range, Statement } from "../../lang/syntax.ts";
import { letsOf, type Module } from "../load/module.ts";
import { formatOptionPath } from "../option-path.ts";
import { type Problem, place } from "../problem.ts";
import * as t from "../types/type.ts";
import { type Context, checkBinding, Environment, type NumericKinds } from "./environment.ts";
import { expect } from "./expect.ts";
import { enterClause, infer } from "./infer.ts";
import { checkCondition } from "./narrowing.ts";
import type { Schema } from "./schema.ts";
import { descendPath, openTable, type Target } from "./targets.ts";
import { checkTypeSyntax } from "./type-syntax.ts";

const MOST_PROBLEMS = 1000;

/** Checks the names and types in every statement of one module, whether or not it would ever run. */
export class ModuleChecker implements Context {
  problems: Problem[] = [];
  readonly warnings: Problem[] = [];
  readonly numeric: NumericKinds = new Map();
  private readonly top: Environment;
  private readonly letTypes = new Map<Let, t.Type | "pending">();
  private aliases: Map<string, Import> | undefined = undefined;
  private started = false;

  constructor(
    readonly module: Module,
    readonly schema: Schema,
  ) {
    this.top = new Environment(this, { lets: module.lets });
  }

  run(): this {
    if (this.started) return this;
    this.started = true;
    const root: Target = { type: this.schema.root, name: "", inMap: false };
    for (const statement of this.module.statements) {
      if (this.problems.length >= MOST_PROBLEMS || this.problems.at(-1)?.code === "limit") break;
      try {
        this.statement(statement, this.top, root, this.module.lets);
      } catch (error) {
        if (!isStackOverflow(error)) throw error;
        this.report("limit", statement, TOO_DEEP);
      }
    }
    return this;
  }

  report(code: Code, at: Range, message: string, help?: string): t.Type {
    return this.add({ code, message, help, places: [place(this.module, at)] });
  }

  add(problem: Problem): t.Type {
    if (this.problems.length < MOST_PROBLEMS) this.problems.push(problem);
    return t.UNKNOWN;
  }

  warn(problem: Problem): void {
    if (this.warnings.length < MOST_PROBLEMS) this.warnings.push(problem);
  }

  quietly(check: () => void): Problem[] {
    const recorded = this.problems;
    this.problems = [];
    try {
      check();
      return this.problems;
    } finally {
      this.problems = recorded;
    }
  }

  mayBeHidden(name: string, hasNearMiss: boolean): boolean {
    return this.schema.broken.some((module) => (module.hasFailedImport && !hasNearMiss) || module.mayHide(name));
  }

  enter(module: Module): Environment {
    const checker = this.schema.checker(module);
    // The built-in modules have been checked already, so only the `let`s that are used need their types.
    return (module.builtin ? checker : checker.run()).top;
  }

  typeOfLet(declaration: Let, environment: Environment): t.Type {
    const known = this.letTypes.get(declaration);
    if (known === "pending") {
      const message = `\`${declaration.name.name}\` depends on itself, through files that import each other`;
      return this.report("cycle", declaration.name, message);
    }
    if (known) return known;
    this.letTypes.set(declaration, "pending");
    const firsts = new Map<string, Range>();
    const variables = declaration.parameters?.map((parameter) => {
      checkBinding(this, parameter, firsts.get(parameter.name));
      if (!firsts.has(parameter.name)) firsts.set(parameter.name, parameter);
      return { ...parameter, type: checkTypeSyntax(parameter.type, this.top) };
    });
    const type = infer(declaration.value, variables ? environment.with({ variables }) : environment);
    this.letTypes.set(declaration, type);
    return type;
  }

  private block(statements: readonly Statement[], outer: Environment, target: Target): void {
    const lets = letsOf(statements);
    const environment = outer.with({ lets });
    for (const statement of statements) this.statement(statement, environment, target, lets);
  }

  private statement(node: Statement, environment: Environment, target: Target, lets?: ReadonlyMap<string, Let>): void {
    switch (node.kind) {
      case "definition":
        this.definition(node, environment, target);
        break;
      case "import":
        this.alias(node);
        break;
      case "option": {
        const type = checkTypeSyntax(node.type, environment);
        const name = formatOptionPath(node.path.map((key) => key.value));
        if (node.default) expect(node.default, { type, name, inMap: true }, environment);
        break;
      }
      case "type": {
        const { types } = this.schema;
        const named = types.find(node.name.name);
        if (named?.declaration === node) types.resolveName(node.name.name);
        const circular = named?.scope.circular.get(node);
        if (circular) this.add(circular);
        else checkTypeSyntax(node.type, environment, node.name.name);
        break;
      }
      case "let": {
        const first = lets?.get(node.name.name);
        checkBinding(this, node.name, first === node ? undefined : first?.name);
        this.typeOfLet(node, environment);
        break;
      }
      case "when": {
        const { whenTrue, whenFalse } = checkCondition(node.condition, environment, "`when`");
        this.block(node.body, environment.with({ facts: whenTrue }), openTable(target, node.body));
        this.block(
          node.otherwise ?? [],
          environment.with({ facts: whenFalse }),
          openTable(target, node.otherwise ?? []),
        );
        break;
      }
      case "for":
        this.block(node.body, enterClause(node.clause, environment), target);
        break;
      default: {
        const { whenFalse } = checkCondition(node.condition, environment, `\`${node.kind}\``);
        const subject = `the message of \`${node.kind}\``;
        expect(node.message, { type: t.STRING, subject }, environment.with({ facts: whenFalse }));
      }
    }
  }

  private alias(node: Import): void {
    if (!node.alias) return;
    const { name } = node.alias;
    const first = this.aliases?.get(name);
    checkBinding(this, node.alias, first ?? this.module.lets?.get(name)?.name);
    if (!first) this.aliases = (this.aliases ?? new Map()).set(name, node);
  }

  private definition({ path, modifiers, value }: Definition, environment: Environment, outer: Target): void {
    if (typeof modifiers?.priority === "object") {
      expect(modifiers.priority, { type: t.INT, subject: "`priority`" }, environment);
    }
    const target = descendPath(outer, path, environment);
    if (!Array.isArray(value)) {
      expect(value, target, environment);
      return;
    }
    const range = { start: path[0]?.start ?? 0, end: path.at(-1)?.end ?? 0 };
    this.block(value, environment, openTable(target, value, { environment, range }));
  }
}
