/**
 * Makes N hosts cost N and not N². An expression that reads `fleet`, but neither `config` nor a variable from
 * around it, has one value for the whole fleet, so the first host to need it computes it for all. Where only some
 * of a loop's tests are of that kind, the list of peers that pass them is shared instead.
 */

import { type Clause, childrenOf, type Expression, type Let } from "../../lang/syntax.ts";
import { holds } from "./evaluate.ts";
import { findFunction, importedScope, type Scope } from "./scope.ts";
import type { Lazy } from "./table.ts";
import { isTracing, speculate } from "./task.ts";

/** What a value depends on. That of a compound is the greatest of its parts'. */
const [CONSTANT, FLEET, HOST] = [0, 1, 2];
/** A longer chain of `let`s is taken to depend on the host, which is always safe. */
const DEEPEST_LET = 30;

const reaches = new WeakMap<Expression | Let, number>();

function reachOf(node: Expression, scope: Scope, locals: readonly string[], depth: number): number {
  const within = (parts: readonly Expression[], names = locals): number => {
    let reach = CONSTANT;
    for (const part of parts) if (reach < HOST) reach = Math.max(reach, reachOf(part, scope, names, depth));
    return reach;
  };
  switch (node.kind) {
    case "name":
      if (node.name === "fleet") return FLEET;
      if (locals.includes(node.name)) return CONSTANT;
      for (let home: Scope | undefined = scope; home; home = home.parent) {
        const binding = home.binds(node.name, node.start);
        if (binding) return binding === true ? HOST : reachOfLet(binding, home, depth);
      }
      return HOST;
    case "access": {
      const hidden = node.target.kind === "name" && locals.includes(node.target.name);
      const imported = hidden ? undefined : importedScope(node.target, scope);
      const declaration = node.key.kind === "string" ? imported?.lets?.get(node.key.value) : undefined;
      return imported && declaration ? reachOfLet(declaration, imported, depth) : within(childrenOf(node));
    }
    case "call": {
      if (node.callee.kind !== "name") return within(childrenOf(node));
      const found = findFunction(node.callee.name, node.callee.start, scope);
      return Math.max(within(node.args), found ? reachOfLet(found.declaration, found.home, depth) : CONSTANT);
    }
    case "comprehension": {
      let [reach, names] = [CONSTANT, locals];
      for (const clause of node.clauses) {
        reach = Math.max(reach, within([clause.collection], names));
        names = [...names, ...variablesOf(clause)];
        if (clause.where) reach = Math.max(reach, within([clause.where], names));
      }
      return Math.max(reach, within([node.item], names));
    }
    default:
      return within(childrenOf(node));
  }
}

function reachOfLet(declaration: Let, home: Scope, depth: number): number {
  let reach = reaches.get(declaration);
  if (reach === undefined) {
    const parameters = declaration.parameters ?? [];
    // A record passed to a function gains its type's defaults, which may read `config`.
    const plain = parameters.every(
      ({ type }) => !/map|record|list|union/.test(home.top.types.resolve(type, home.top.module).kind),
    );
    reach =
      depth > DEEPEST_LET || !plain
        ? HOST
        : reachOf(
            declaration.value,
            home,
            parameters.map(({ name }) => name),
            depth + 1,
          );
    reaches.set(declaration, reach);
  }
  return reach;
}

function readsOnlyFleet(node: Expression, scope: Scope): boolean {
  let reach = reaches.get(node);
  if (reach === undefined) {
    reach = reachOf(node, scope, [], 0);
    reaches.set(node, reach);
  }
  return reach === FLEET;
}

function variablesOf({ key, value }: Clause): string[] {
  return key ? [key.name, value.name] : [value.name];
}

function conjunctsOf(node: Expression | undefined): Expression[] {
  if (node?.kind === "binary" && node.operator === "&&") return [...conjunctsOf(node.left), ...conjunctsOf(node.right)];
  return node ? [node] : [];
}

/** What the hosts of one fleet have computed for each other. */
export class SharedResults {
  /** The text of the files that `read` and `template` have named. */
  readonly files = new Map<string, string>();
  private readonly values = new Map<Expression, Lazy>();
  private readonly passing = new Map<Clause, readonly number[] | undefined>();

  evaluate<Node extends Expression>(node: Node, scope: Scope, compute: (node: Node, scope: Scope) => Lazy): Lazy {
    if (!scope.top.module.mayReadFleet || !readsOnlyFleet(node, scope) || isTracing()) return compute(node, scope);
    let value = this.values.get(node);
    if (value === undefined) {
      value = compute(node, scope);
      this.values.set(node, value);
    }
    return value;
  }

  /** The turns of a loop over the fleet that pass its leading shared tests, or nothing if it has none. */
  candidates(
    clause: Clause,
    alsoTested: Expression | undefined,
    scope: Scope,
    count: number,
    turn: (index: number) => Scope,
  ): readonly number[] | undefined {
    if (!scope.top.module.mayReadFleet || !readsOnlyFleet(clause.collection, scope) || isTracing()) return undefined;
    if (this.passing.has(clause)) return this.passing.get(clause);
    const tests: Expression[] = [];
    for (const test of [...conjunctsOf(clause.where), ...conjunctsOf(alsoTested)]) {
      if (reachOf(test, scope, variablesOf(clause), 0) < HOST) tests.push(test);
      // `name != config.host.stem` lets nearly every peer through. Another test may be there to spare reading them.
      else if (test.kind !== "binary" || test.operator !== "!=") break;
    }
    // A peer that runs the same loop meanwhile goes through it in full.
    this.passing.set(clause, undefined);
    if (tests.length === 0) return undefined;
    try {
      const passing: number[] = [];
      let failed = false;
      for (let index = 0; index < count; index++) {
        // After a failure the rest are left to each host, which reports it if it gets that far.
        const passes: boolean | undefined = failed || speculate(() => tests.every((test) => holds(test, turn(index))));
        failed ||= passes === undefined;
        if (passes !== false) passing.push(index);
      }
      this.passing.set(clause, passing);
      return passing;
    } catch (error) {
      this.passing.delete(clause);
      throw error;
    }
  }
}
