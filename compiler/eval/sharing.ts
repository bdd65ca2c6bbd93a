/**
 * Makes N hosts cost N and not N². An expression that reads `fleet`, but neither `config` nor a variable from
 * around it, has one value for the whole fleet, so the first host to need it computes it for all. Where only some
 * of a loop's tests are of that kind, the list of peers that pass them is shared instead. A function that goes
 * over the fleet, and does not read `config`, is computed once for the same arguments.
 */

import { type Clause, childrenOf, type Expression, type Let } from "../../lang/syntax.ts";
import { isTableType, membersOf, type Type } from "../types/type.ts";
import { holds } from "./evaluate.ts";
import { findFunction, importedScope, type Scope } from "./scope.ts";
import type { Lazy } from "./table.ts";
import { Deferred, isTracing, noteRead, speculate, type Task, untraced } from "./task.ts";

/**
 * What a value depends on: nothing, some hosts by name, the whole fleet, or the host that computes it. That of a
 * compound is the greatest of its parts'.
 */
const [CONSTANT, PEERS, FLEET, HOST] = [0, 1, 2, 3];
/** For each function. One that takes a host's name would otherwise keep something of every host. */
const MOST_CALLS_KEPT = 256;
/** A longer chain of `let`s is taken to depend on the host, which is always safe. */
const DEEPEST_LET = 30;

const reaches = new WeakMap<Expression | Let, number>();

function reachOf(node: Expression, scope: Scope, locals: readonly string[], depth: number): number {
  const within = (parts: readonly Expression[], names = locals): number => {
    let reach = CONSTANT;
    for (const part of parts) if (reach < HOST) reach = Math.max(reach, reachOf(part, scope, names, depth));
    return reach;
  };
  // Looking into what is computed already, or passing it on in a record, does not go over the fleet.
  const lookedInto = (part: Expression): number => {
    if (part.kind === "if") return Math.max(...childrenOf(part).map(lookedInto));
    const reach = within([part]);
    const isOwnFunction =
      part.kind === "call" && (part.callee.kind !== "name" || findFunction(part.callee.name, part.start, scope));
    return reach === FLEET && (part.kind === "name" || part.kind === "access" || isOwnFunction) ? PEERS : reach;
  };
  const looping = (clauses: readonly Clause[], body: Expression, ...more: string[]): number => {
    let [reach, names] = [CONSTANT, locals];
    for (const clause of clauses) {
      reach = Math.max(reach, within([clause.collection], names));
      names = [...names, ...variablesOf(clause)];
      if (clause.where) reach = Math.max(reach, within([clause.where], names));
    }
    return Math.max(reach, within([body], [...names, ...more]));
  };
  switch (node.kind) {
    case "binary":
      return node.operator === "in" ? Math.max(within([node.left]), lookedInto(node.right)) : within(childrenOf(node));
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
      if (imported && declaration) return reachOfLet(declaration, imported, depth);
      return Math.max(lookedInto(node.target), within([node.key]));
    }
    case "call": {
      if (node.callee.kind !== "name") return within(childrenOf(node));
      const found = findFunction(node.callee.name, node.callee.start, scope);
      return Math.max(within(node.args), found ? reachOfLet(found.declaration, found.home, depth) : CONSTANT);
    }
    case "record":
      return childrenOf(node).reduce((reach, part) => Math.max(reach, lookedInto(part)), CONSTANT);
    case "binding":
      return Math.max(within([node.declaration.value]), within([node.body], [...locals, node.declaration.name.name]));
    case "comprehension":
      return looping(node.clauses, node.item);
    case "fold":
      if (node.type && hasDefaults(scope.top.types.resolve(node.type, scope.top.module))) return HOST;
      return Math.max(within([node.initial]), looping(node.clauses, node.step, node.name.name));
    default:
      return within(childrenOf(node));
  }
}

function hasDefaults(type: Type, seen = new Set<Type>()): boolean {
  if (seen.has(type)) return false;
  seen.add(type);
  if (type.kind === "list" || type.kind === "map") return hasDefaults(type.item, seen);
  if (type.kind === "union") return type.members.some((member) => hasDefaults(member, seen));
  if (type.kind !== "record") return false;
  return [...type.fields.values()].some((field) => field.declaration?.default || hasDefaults(field.type, seen));
}

function reachOfLet(declaration: Let, home: Scope, depth: number): number {
  let reach = reaches.get(declaration);
  if (reach === undefined) {
    const parameters = declaration.parameters ?? [];
    // A record passed to a function gains its type's defaults, which may read `config`.
    const plain = parameters.every(({ type }) => !hasDefaults(home.top.types.resolve(type, home.top.module)));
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
  return reach === PEERS || reach === FLEET;
}

function variablesOf({ key, value }: Clause): string[] {
  return key ? [key.name, value.name] : [value.name];
}

function conjunctsOf(node: Expression | undefined): Expression[] {
  if (node?.kind === "binary" && node.operator === "&&") return [...conjunctsOf(node.left), ...conjunctsOf(node.right)];
  return node ? [node] : [];
}

interface Call {
  result: Lazy;
  /** A trace follows this once, however often the call is made. */
  again: Task<Lazy>;
}

/** What the hosts of one fleet have computed for each other. */
export class SharedResults {
  /** The text of the files that `read` and `template` have named. */
  readonly files = new Map<string, string>();
  private readonly values = new Map<Expression, Lazy>();
  private readonly calls = new Map<Let, Map<string, Call>>();
  private readonly passing = new Map<Clause, readonly number[] | undefined>();

  evaluate<Node extends Expression>(node: Node, scope: Scope, compute: (node: Node, scope: Scope) => Lazy): Lazy {
    if (!this.isOpenTo(scope) || !readsOnlyFleet(node, scope)) return compute(node, scope);
    let value = this.values.get(node);
    if (value === undefined) {
      value = compute(node, scope);
      this.values.set(node, value);
    }
    return value;
  }

  /** The result of a function, which `compute` gives if no host has had it for these arguments. */
  call(declaration: Let, home: Scope, args: readonly Task<Lazy>[], compute: () => Lazy): Lazy {
    if (!home.top.module.mayReadFleet || reachOfLet(declaration, home, 0) !== FLEET) return compute();
    const { types, module } = home.top;
    const takesScalars = declaration.parameters?.every(({ type }) =>
      membersOf(types.resolve(type, module)).every((member) => member.kind !== "list" && !isTableType(member)),
    );
    // An argument that fails may be one that the function never reads.
    const values = takesScalars ? speculate(() => args.map((argument) => argument.force())) : undefined;
    if (!values?.every((value) => value === null || typeof value !== "object")) return compute();
    const results = this.calls.get(declaration) ?? new Map<string, Call>();
    this.calls.set(declaration, results);
    const key = JSON.stringify(values);
    let call = results.get(key);
    if (!call) {
      call = { result: untraced(compute), again: new Deferred(compute, () => undefined) };
      const [oldest = ""] = results.keys();
      if (results.size >= MOST_CALLS_KEPT) results.delete(oldest);
      results.set(key, call);
    }
    noteRead(call.again);
    return call.result;
  }

  private isOpenTo({ top }: Scope): boolean {
    return top.module.mayReadFleet && !isTracing();
  }

  /** The iterations of a loop over the fleet that pass its leading shared tests, or nothing if it has none. */
  candidates(
    clause: Clause,
    alsoTested: Expression | undefined,
    scope: Scope,
    count: number,
    iteration: (index: number) => Scope,
  ): readonly number[] | undefined {
    if (!this.isOpenTo(scope) || !readsOnlyFleet(clause.collection, scope)) return undefined;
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
        const passes: boolean | undefined =
          failed || speculate(() => tests.every((test) => holds(test, iteration(index))));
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
