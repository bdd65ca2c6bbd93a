/** What names mean while an expression is evaluated. */

import type { Clause, Expression, Let, Range } from "../../lang/syntax.ts";
import type { NumericKinds } from "../check/environment.ts";
import type { Module } from "../load/module.ts";
import type { Cell } from "../merge/cell.ts";
import type { Passage } from "../merge/guards.ts";
import { type Place, type Problem, place } from "../problem.ts";
import type { TypeScope } from "../types/resolve.ts";
import type { Field } from "../types/type.ts";
import type { Json } from "../value.ts";
import type { Budget } from "./budget.ts";
import { evaluate } from "./evaluate.ts";
import type { SharedResults } from "./sharing.ts";
import type { Lazy, Table } from "./table.ts";
import { isTracing, type Step, Task } from "./task.ts";

/** One host, as evaluation sees it. */
export interface Evaluation {
  readonly name: string;
  readonly root: Cell;
  readonly fleet: Table;
  readonly shared: SharedResults;
  readonly budget: Budget;
  /** What evaluation has warned of so far. */
  readonly warnings: Problem[];
  /** The start of the host's own file, for a problem that has no better place. */
  readonly home: Place;
  scopeOf(module: Module): ModuleScope;
  /** Handlebars' code for a built-in template with this text. */
  precompiled(template: string): string | undefined;
  /** The value of a read-only option. */
  given(option: Field): Json | undefined;
  /** What stands in for an option's declared default. */
  assumedDefault(option: Field): Json | undefined;
}

export abstract class Scope {
  readonly top: ModuleScope;

  constructor(readonly parent: Scope | undefined) {
    this.top = parent ? parent.top : (this as Scope as ModuleScope);
  }

  /** The value of a name that this scope itself binds, as seen from an offset. */
  abstract find(name: string, offset: number): Lazy | undefined;

  /** Whether `find` would answer, and with which `let` if it is one. Nothing is evaluated. */
  abstract binds(name: string, offset: number): Let | boolean;

  place(range: Range, label?: string): Place {
    return place(this.top.module, range, label);
  }
}

export class Thunk extends Task<Lazy> {
  constructor(
    private readonly node: Expression,
    private readonly scope: Scope,
    private readonly name?: Range,
  ) {
    super();
  }

  compute(): Lazy {
    return evaluate(this.node, this.scope);
  }

  step(): Step {
    const range = this.name ?? this.node;
    return {
      name: `\`${this.scope.top.module.excerpt(range)}\``,
      place: this.scope.place({ start: range.start, end: this.node.end }),
    };
  }
}

/** The `let`s of a block. Each is visible after its own end, and is evaluated when it is first read. */
export class BlockScope extends Scope {
  private thunks: Map<Let, Thunk> | undefined = undefined;

  constructor(
    parent: Scope | undefined,
    readonly lets: ReadonlyMap<string, Let> | undefined,
  ) {
    super(parent);
  }

  binds(name: string, offset: number): Let | false {
    const declaration = this.lets?.get(name);
    return declaration !== undefined && !declaration.parameters && declaration.end <= offset && declaration;
  }

  find(name: string, offset: number): Lazy | undefined {
    const declaration = this.binds(name, offset);
    if (!declaration) return undefined;
    this.thunks ??= new Map();
    let thunk = this.thunks.get(declaration);
    if (!thunk) {
      thunk = new Thunk(declaration.value, this, declaration.name);
      this.thunks.set(declaration, thunk);
    }
    return thunk.force();
  }
}

/** Giving a part of an expression a name takes it no further from that expression, when origins are looked for. */
export class BoundValue extends Thunk {}

/** The name of `let name = value in body`. */
export class BindingScope extends Scope {
  private readonly thunk: Thunk;

  constructor(
    parent: Scope,
    private readonly declaration: Let,
  ) {
    super(parent);
    this.thunk = new BoundValue(declaration.value, parent, declaration.name);
  }

  binds(name: string, offset: number): Let | false {
    return name === this.declaration.name.name && this.declaration.end <= offset && this.declaration;
  }

  find(name: string): Lazy | undefined {
    return name === this.declaration.name.name ? this.thunk.force() : undefined;
  }
}

/** The result so far, in one iteration of a `fold`. */
export class FoldScope extends Scope {
  constructor(
    parent: Scope,
    private readonly name: string,
    private readonly value: Lazy,
  ) {
    super(parent);
  }

  binds(name: string): boolean {
    return name === this.name;
  }

  find(name: string): Lazy | undefined {
    return name === this.name ? this.value : undefined;
  }
}

/** The top level of one module on one host. */
export class ModuleScope extends BlockScope {
  /** Where the results of the module's `when`s and `for`s start. */
  passage: Passage | undefined = undefined;

  constructor(
    readonly host: Evaluation,
    readonly module: Module,
    readonly types: TypeScope,
    readonly numeric: NumericKinds,
  ) {
    super(undefined, module.lets);
  }
}

/** A function's parameters. */
export class CallScope extends Scope {
  constructor(
    parent: Scope,
    private readonly declaration: Let,
    private readonly args: readonly Task<Lazy>[],
  ) {
    super(parent);
  }

  private indexOf(name: string): number {
    return this.declaration.parameters?.findIndex((parameter) => parameter.name === name) ?? -1;
  }

  binds(name: string): boolean {
    return this.indexOf(name) >= 0;
  }

  find(name: string): Lazy | undefined {
    const index = this.indexOf(name);
    return index < 0 ? undefined : this.args[index]?.force();
  }
}

/** What a `for` goes over. */
export interface Collection {
  readonly length: number;
  key(index: number): string | number;
  value(index: number): Lazy;
}

/** One iteration of a `for`. */
export class LoopScope extends Scope {
  private item: Lazy | undefined = undefined;

  constructor(
    parent: Scope,
    readonly clause: Clause,
    private readonly collection: Collection,
    readonly index: number,
  ) {
    super(parent);
  }

  binds(name: string): boolean {
    return name === this.clause.value.name || name === this.clause.key?.name;
  }

  find(name: string): Lazy | undefined {
    if (name === this.clause.value.name) {
      if (this.item === undefined || isTracing()) this.item = this.collection.value(this.index);
      return this.item;
    }
    return name === this.clause.key?.name ? this.collection.key(this.index) : undefined;
  }
}

/** The function that a call by this name means, and the scope that it was declared in. */
export function findFunction(name: string, offset: number, from: Scope): { declaration: Let; home: Scope } | undefined {
  for (let home: Scope | undefined = from; home; home = home.parent) {
    const declaration = home instanceof BlockScope ? home.lets?.get(name) : undefined;
    if (declaration?.parameters && declaration.end <= offset) return { declaration, home };
  }
  return undefined;
}

/** The top level of the module that `node` names, if it is the alias of an import. */
export function importedScope(node: Expression, scope: Scope): ModuleScope | undefined {
  const module = node.kind === "name" ? scope.top.module.aliases?.get(node.name) : undefined;
  if (!module || node.kind !== "name") return undefined;
  for (let at: Scope | undefined = scope; at; at = at.parent) if (at.binds(node.name, node.start)) return undefined;
  return scope.top.host.scopeOf(module);
}
