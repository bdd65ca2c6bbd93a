import type { Code } from "../../lang/diagnostic.ts";
import type { Identifier, Let, Range } from "../../lang/syntax.ts";
import type { Module } from "../load/module.ts";
import type { Problem } from "../problem.ts";
import type { Type } from "../types/type.ts";
import type { Schema } from "./schema.ts";

/**
 * The one finding of the checker that evaluation needs, by offset: which operators work on floats, since `1.0` and `1`
 * are the same value, and what each `sum` adds up, since an empty list does not show it.
 */
export type NumericKinds = Map<number, string>;

/** What the parts of the checker need from the check of one module. */
export interface Context {
  readonly module: Module;
  readonly schema: Schema;
  readonly numeric: NumericKinds;
  /** Records a problem, and gives the type that keeps it from cascading. */
  report(code: Code, at: Range, message: string, help?: string): Type;
  add(problem: Problem): Type;
  warn(problem: Problem): void;
  /** Runs a check whose problems are returned and not recorded. */
  quietly(check: () => void): Problem[];
  /** Whether a name may have been declared by text that is missing or did not parse. */
  mayBeHidden(name: string, hasNearMiss: boolean): boolean;
  /** A `let`'s type, or a function's result. `environment` is that of its block. */
  typeOfLet(declaration: Let, environment: Environment): Type;
  /** The top level of a module that this one imports. */
  enter(module: Module): Environment;
}

/** The types that tests such as `x != null` have narrowed, by the path that was tested. */
export type Facts = ReadonlyMap<string, Type>;

export interface Variable extends Identifier {
  type: Type;
}

interface Contents {
  lets?: ReadonlyMap<string, Let> | undefined;
  variables?: readonly Variable[];
  facts?: Facts;
}

export const RESERVED: ReadonlySet<string> = new Set(["config", "fleet", "self", "true", "false", "null"]);

/** The names and facts at one point of a module. A `let` is visible only after its own end, so nothing recurses. */
export class Environment {
  readonly hasFacts: boolean;

  constructor(
    readonly context: Context,
    private readonly contents: Contents,
    private readonly parent?: Environment,
  ) {
    this.hasFacts = contents.facts !== undefined || (parent?.hasFacts ?? false);
  }

  with(contents: Contents): Environment {
    return contents.lets || contents.variables || contents.facts?.size
      ? new Environment(this.context, contents, this)
      : this;
  }

  private *outwards(): Generator<Environment> {
    for (let at: Environment | undefined = this; at; at = at.parent) yield at;
  }

  /** What a name stands for, without working out the type of a `let`. */
  binding(name: string, offset: number): Variable | { declaration: Let; environment: Environment } | undefined {
    for (let at: Environment | undefined = this; at; at = at.parent) {
      const variable = at.contents.variables?.findLast((candidate) => candidate.name === name);
      if (variable) return variable;
      const declaration = at.contents.lets?.get(name);
      if (declaration && !declaration.parameters && declaration.end <= offset) return { declaration, environment: at };
    }
    return undefined;
  }

  variable(name: string, offset: number): Variable | undefined {
    const found = this.binding(name, offset);
    if (!found || !("declaration" in found)) return found;
    return { ...found.declaration.name, type: this.context.typeOfLet(found.declaration, found.environment) };
  }

  /** Functions have names of their own, so a value called `keys` does not hide `keys(…)`. */
  function(name: string, offset: number): { declaration: Let; environment: Environment } | undefined {
    for (const environment of this.outwards()) {
      const declaration = environment.contents.lets?.get(name);
      if (declaration?.parameters && declaration.end <= offset) return { declaration, environment };
    }
    return undefined;
  }

  fact(path: string): Type | undefined {
    for (let at: Environment | undefined = this; at?.hasFacts; at = at.parent) {
      const type = at.contents.facts?.get(path);
      if (type) return type;
    }
    return undefined;
  }

  /** A `let` of this name in an enclosing block, visible or not. */
  anyLet(name: string): Let | undefined {
    return Array.from(this.outwards(), (at) => at.contents.lets?.get(name)).find(Boolean);
  }

  *names(): Generator<string> {
    for (const { contents } of this.outwards()) {
      for (const variable of contents.variables ?? []) yield variable.name;
      yield* contents.lets?.keys() ?? [];
    }
  }
}

/** Reports a name that cannot be bound, or that `earlier` in the same list already has. */
export function checkBinding(context: Context, name: Identifier, earlier?: Range): void {
  if (RESERVED.has(name.name))
    context.report("syntax", name, `\`${name.name}\` cannot be rebound`, "choose another name");
  else if (earlier && name.name !== "_") {
    const { module } = context;
    const places = [
      { module, start: name.start, end: name.end, label: "declared again here" },
      { module, start: earlier.start, end: earlier.end, label: "first declared here" },
    ];
    context.add({ code: "duplicate", message: `\`${name.name}\` is declared twice`, places });
  }
}
