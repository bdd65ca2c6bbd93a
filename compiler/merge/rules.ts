/** A module's statements, flattened into rules that can be found by path without running anything. */

import type { Assertion, Clause, Definition, Expression, Key, Let, Range, Statement } from "../../lang/syntax.ts";
import type { Scope } from "../eval/scope.ts";
import type { Lazy } from "../eval/table.ts";
import { letsOf, type Module } from "../load/module.ts";

export const PRIORITY = { force: 50, plain: 100, default: 1000, declared: 1500 } as const;

/** One of the things around a definition that decide whether, how often and with what names it applies. */
export type Guard = { readonly outer: Guard | undefined } & (
  | { readonly kind: "lets"; readonly lets: ReadonlyMap<string, Let> }
  | { readonly kind: "for"; readonly clause: Clause; readonly alsoTested: Expression | undefined }
  | { readonly kind: "when"; readonly condition: Expression; readonly wanted: boolean; aroundKey: boolean }
  | { readonly kind: "key"; readonly key: Expression; readonly index: number }
);

/** A priority or an order, written at the path of this depth. */
export interface Mark {
  readonly depth: number;
  readonly priority: number | Expression | undefined;
  /** -1 for `before`, 1 for `after`. */
  readonly order: number | undefined;
  readonly guard: Guard | undefined;
  readonly outer: Mark | undefined;
}

/** From the root of the configuration. A computed key is `undefined`. */
type Path = readonly (string | undefined)[];

/** One `path = expression`, or the empty map or record that a block defines. */
export interface Rule {
  readonly module: Module;
  readonly range: Range;
  /** Its path is that of the block around it, which all the block's rules share, and then the keys that it spells. */
  readonly prefix: Path;
  readonly keys: readonly Key[];
  /** The depth of what it defines. This is the path's length, unless the rule was made for one cell. */
  readonly depth: number;
  /** The depth of the block around it. Down to there, that block's own rule already defines all that this one does. */
  readonly covered: number;
  readonly guard: Guard | undefined;
  readonly marks: Mark | undefined;
  /** Absent for a block. */
  readonly value: Expression | undefined;
  readonly special: Special | undefined;
}

/** A key of a rule's path, unless it is computed or the path is shorter. */
export function keyOf({ prefix, keys }: Rule, index: number): string | undefined {
  if (index < prefix.length) return prefix[index];
  const key = index - prefix.length < keys.length ? keys[index - prefix.length] : undefined;
  return key?.kind === "string" ? key.value : undefined;
}

export function hasComputedPriority({ marks }: Rule): boolean {
  for (let mark = marks; mark; mark = mark.outer) if (typeof mark.priority === "object") return true;
  return false;
}

/** What sets a rule apart that was made during evaluation. */
export interface Special {
  /** It applies once, in this scope. */
  readonly scope?: Scope;
  /** Its value is known already. */
  readonly value?: Lazy;
  readonly isDefault?: boolean;
  /** It applies only where these computed priorities come to these numbers. */
  readonly priorities?: ReadonlyMap<Expression, number>;
}

export interface Check {
  readonly module: Module;
  readonly statement: Assertion;
  readonly guard: Guard | undefined;
}

/** The rules that may touch one path. It splits by the next key when that is first asked for. */
export class RuleIndex {
  private children: Map<string, RuleIndex> | undefined = undefined;
  /** For a key that no rule names: the rules whose value, set further up, may hold it. */
  private rest: RuleIndex | undefined = undefined;

  constructor(
    public rules: Rule[],
    private readonly depth = 0,
  ) {}

  child(key: string): RuleIndex | undefined {
    return this.named.get(key) ?? this.rest;
  }

  /** The keys that some rule spells out. */
  get named(): ReadonlyMap<string, RuleIndex> {
    this.children ??= this.split();
    return this.children;
  }

  /** Whether a rule may touch any other key. */
  get isOpen(): boolean {
    this.children ??= this.split();
    return this.rest !== undefined;
  }

  private split(): Map<string, RuleIndex> {
    const children = new Map<string, RuleIndex>();
    const open: Rule[] = [];
    for (const rule of this.rules) {
      const key = keyOf(rule, this.depth);
      if (key !== undefined) {
        const child = children.get(key);
        if (child) child.rules.push(rule);
        else children.set(key, new RuleIndex(open.length > 0 ? [...open, rule] : [rule], this.depth + 1));
      } else if (rule.value || rule.depth > this.depth) {
        open.push(rule);
        for (const child of children.values()) child.rules.push(rule);
      }
    }
    // A list that has grown has spare room, which a large fleet would keep for every path of every host.
    for (const child of children.values()) if (child.rules.length > 1) child.rules = child.rules.slice();
    if (open.length > 0) this.rest = new RuleIndex(open, this.depth + 1);
    return children;
  }
}

export interface Flattened {
  /** One for each stretch between imports. */
  readonly parts: readonly RuleIndex[];
  readonly checks: readonly Check[];
}

interface Surroundings {
  readonly path: Path;
  readonly guard: Guard | undefined;
  readonly marks: Mark | undefined;
}

function under(around: Surroundings, condition: Expression, wanted: boolean): Surroundings {
  return { ...around, guard: { kind: "when", condition, wanted, aroundKey: false, outer: around.guard } };
}

const NONE: readonly never[] = [];

const flattened = new WeakMap<Module, Flattened>();

export function rulesOf(module: Module): Flattened {
  let found = flattened.get(module);
  if (!found) {
    found = flatten(module, module.statements);
    flattened.set(module, found);
  }
  return found;
}

export function flatten(module: Module, top: readonly Statement[]): Flattened {
  let rules: Rule[] = [];
  const parts = [new RuleIndex(rules)];
  const checks: Check[] = [];

  const block = (statements: readonly Statement[], around: Surroundings): void => {
    const lets = letsOf(statements);
    const inner = lets ? { ...around, guard: { kind: "lets" as const, lets, outer: around.guard } } : around;
    for (const statement of statements) visit(statement, inner);
  };

  const define = (node: Definition, around: Surroundings): void => {
    let { guard, marks } = around;
    const outer = around.path.length;
    const depth = outer + node.path.length;
    for (let index = outer; index < depth; index++) {
      const key = node.path[index - outer];
      if (key?.kind !== "interpolation") continue;
      for (let at = guard; at && at.kind !== "for"; at = at.outer) if (at.kind === "when") at.aroundKey = true;
      guard = { kind: "key", key, index, outer: guard };
    }
    if (node.modifiers) {
      const { priority, order } = node.modifiers;
      const number =
        typeof priority === "string" ? PRIORITY[priority] : priority?.kind === "number" ? priority.value : priority;
      marks = {
        depth,
        priority: number,
        order: order === "before" ? -1 : order ? 1 : undefined,
        guard,
        outer: marks,
      };
    }
    const value = Array.isArray(node.value) ? undefined : node.value;
    const rule: Rule = {
      module,
      range: node,
      prefix: around.path,
      keys: node.path,
      depth,
      covered: outer,
      guard,
      marks,
      value,
      special: undefined,
    };
    rules.push(rule);
    if (!Array.isArray(node.value)) return;
    const path = new Array<string | undefined>(depth);
    for (let index = 0; index < depth; index++) path[index] = keyOf(rule, index);
    block(node.value, { path, guard, marks });
  };

  const visit = (node: Statement, around: Surroundings): void => {
    if (node.kind === "definition") define(node, around);
    else if (node.kind === "when") {
      block(node.body, under(around, node.condition, true));
      if (node.otherwise) block(node.otherwise, under(around, node.condition, false));
    } else if (node.kind === "for") {
      const [only] = node.body;
      const alsoTested =
        node.body.length === 1 && only?.kind === "when" && !only.otherwise ? only.condition : undefined;
      const loop: Surroundings = {
        ...around,
        guard: { kind: "for", clause: node.clause, alsoTested, outer: around.guard },
      };
      block(node.body, node.clause.where ? under(loop, node.clause.where, true) : loop);
    } else if (node.kind === "assert" || node.kind === "warn")
      checks.push({ module, statement: node, guard: around.guard });
    else if (node.kind === "import") {
      rules = [];
      parts.push(new RuleIndex(rules));
    }
  };

  const outermost: Surroundings = { path: [], guard: undefined, marks: undefined };
  for (const statement of top) visit(statement, outermost);
  return { parts, checks };
}

/** A rule that gives one cell a value, or an expression, in a scope that is already known. */
export function ruleFor(
  depth: number,
  where: { module: Module; range: Range },
  value: Expression,
  special: Special,
): Rule {
  const marks = special.isDefault
    ? { depth, priority: PRIORITY.declared, order: undefined, guard: undefined, outer: undefined }
    : undefined;
  return {
    module: where.module,
    range: where.range,
    prefix: NONE,
    keys: NONE,
    depth,
    covered: 0,
    guard: undefined,
    marks,
    value,
    special,
  };
}
