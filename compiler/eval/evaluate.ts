/** Evaluates expressions. They have been checked, so a wrong type here comes from a peer's differing declarations. */

import { MAX_ITEMS } from "../../lang/limits.ts";
import type {
  Access,
  Binary,
  Call,
  Clause,
  Comprehension,
  Expression,
  Fold,
  ListLiteral,
  Name,
  Parameter,
} from "../../lang/syntax.ts";
import { numberValue } from "../literal-value.ts";
import { conformArgument } from "../merge/conform.ts";
import { MergedTable } from "../merge/merged-table.ts";
import { didYouMean } from "../problem.ts";
import { isGroup } from "../types/type.ts";
import { COST } from "./budget.ts";
import { callBuiltin } from "./functions.ts";
import { LiteralTable } from "./literal-table.ts";
import { forEachIteration } from "./loops.ts";
import { arithmetic, compare, indexIn } from "./operators.ts";
import { equal } from "./realize.ts";
import {
  BindingScope,
  CallScope,
  FoldScope,
  findFunction,
  importedScope,
  type ModuleScope,
  type Scope,
} from "./scope.ts";
import { asPlain } from "./secret-text.ts";
import { Site } from "./site.ts";
import { isLazyList, type Lazy, Table } from "./table.ts";
import { speculate, Task } from "./task.ts";
import { concatenate } from "./text.ts";

export function evaluate(node: Expression, scope: Scope): Lazy {
  const { host } = scope.top;
  if (--host.budget.left < 0) host.budget.exhausted(scope.place(node));
  switch (node.kind) {
    case "string":
    case "constant":
      return node.value;
    case "number":
      return numberValue(node);
    case "name":
      return lookUp(node, scope);
    case "access":
      return access(node, scope);
    case "binary":
      return binary(node, scope);
    case "if":
      return evaluate(holds(node.condition, scope) ? node.whenTrue : node.whenFalse, scope);
    case "unary":
      if (node.operator === "!") return !holds(node.operand, scope);
      return arithmetic("*", evaluate(node.operand, scope), -1, true, new Site(node, scope));
    case "interpolation":
      return concatenate(evaluateEach(node.parts, scope), new Site(node, scope));
    case "list":
      return evaluateItems(node, scope);
    case "binding":
      return evaluate(node.body, new BindingScope(scope, node.declaration));
    case "fold":
      return host.shared.evaluate(node, scope, fold);
    case "record":
      return new LiteralTable(node, scope);
    case "comprehension":
      return host.shared.evaluate(node, scope, comprehend);
    case "call":
      return host.shared.evaluate(node, scope, call);
  }
}

function evaluateEach(parts: readonly (string | Expression)[], scope: Scope): Lazy[] {
  const values = new Array<Lazy>(parts.length);
  for (let index = 0; index < values.length; index++) {
    const part = parts[index] ?? "";
    values[index] = typeof part === "string" ? part : evaluate(part, scope);
  }
  return values;
}

function evaluateItems({ items }: ListLiteral, scope: Scope): Lazy[] {
  const values = new Array<Lazy>(items.length);
  let length = 0;
  for (const item of items) {
    if (item.kind !== "where") values[length++] = evaluate(item, scope);
    else if (holds(item.condition, scope)) values[length++] = evaluate(item.item, scope);
  }
  return length === items.length ? values : values.slice(0, length);
}

export function holds(condition: Expression, scope: Scope): boolean {
  const value = evaluate(condition, scope);
  return typeof value === "boolean" ? value : new Site(condition, scope).mistyped("`true` or `false`", value);
}

export function evaluateString(node: Expression, scope: Scope): string {
  if (node.kind === "string") return node.value;
  const value = evaluate(node, scope);
  return typeof value === "string" ? value : new Site(node, scope).asString(value);
}

function lookUp(node: Name, from: Scope): Lazy {
  if (node.name === "config") return from.top.host.root.force();
  if (node.name === "fleet") return from.top.host.fleet;
  for (let scope: Scope | undefined = from; scope; scope = scope.parent) {
    const value = scope.find(node.name, node.start);
    if (value !== undefined) return value;
  }
  return new Site(node, from).fail("unknown-name", `\`${node.name}\` has no value here: this record is not in a map`);
}

function access(node: Access, scope: Scope): Lazy {
  const imported = importedScope(node.target, scope);
  if (imported) return imported.find(evaluateString(node.key, scope), Number.POSITIVE_INFINITY) ?? null;
  const target = evaluate(node.target, scope);
  if (target instanceof Table) {
    const key = evaluateString(node.key, scope);
    const { host, module } = scope.top;
    if (target === host.fleet) host.budget.notePeer(key);
    const value = (module.builtin ? target.forBuiltins : target).get(key);
    return value === undefined ? missingKey(node, scope, target.resolved, key) : value;
  }
  if (target === null && node.optional) return null;
  const site = new Site(node, scope);
  if (!isLazyList(target)) return site.mistyped("a map, a record or a list", target);
  const index = evaluate(node.key, scope);
  if (typeof index !== "number") return site.mistyped("an index", index);
  const item = target[index];
  if (item !== undefined || node.optional === "here") return item ?? null;
  const length = `${target.length} item${target.length === 1 ? "" : "s"}`;
  return site.fail(
    "invalid",
    `index ${index} is outside a list of ${length}`,
    "indexes start at 0; `list?.[i]` gives `null` instead",
  );
}

function missingKey(node: Access, scope: Scope, table: Table, key: string): null {
  const site = new Site(node, scope);
  if (
    table instanceof MergedTable &&
    table.type.kind === "record" &&
    (node.optional !== "here" || isGroup(table.type))
  ) {
    const [reader, peer] = [scope.top.host.name, table.cell.host.name];
    const message = `host \`${reader}\` reads \`${table.nameOf(key)}\` of host \`${peer}\`, which declares no such option`;
    site.fail("unknown-option", message, "declare it in a file that both hosts import");
  }
  if (node.optional === "here") return null;
  const guess = didYouMean(key, speculate(() => table.keys()) ?? []);
  const message = `\`${scope.top.module.excerpt(node.target)}\` has no key \`${key}\`${guess}`;
  return site.fail(
    "invalid",
    message,
    guess ? undefined : "`?.` gives `null` for a missing key, and `key in map` tests for one",
  );
}

function binary(node: Binary, scope: Scope): Lazy {
  const { operator } = node;
  if (operator === "&&") return holds(node.left, scope) && holds(node.right, scope);
  if (operator === "||") return holds(node.left, scope) || holds(node.right, scope);
  const left = evaluate(node.left, scope);
  if (operator === "??") return left ?? evaluate(node.right, scope);
  const right = evaluate(node.right, scope);
  const site = new Site(node, scope);
  switch (operator) {
    case "==":
      return equal(left, right, site);
    case "!=":
      return !equal(left, right, site);
    case "<":
      return compare(left, right, site) < 0;
    case "<=":
      return compare(left, right, site) <= 0;
    case ">":
      return compare(left, right, site) > 0;
    case ">=":
      return compare(left, right, site) >= 0;
    case "in":
      return isAmong(asPlain(left), right, site);
    default:
      return arithmetic(operator, left, right, scope.top.numeric.has(node.at), site);
  }
}

function isAmong(sought: Lazy, collection: Lazy, site: Site): boolean {
  if (collection instanceof Table) return typeof sought === "string" && collection.has(sought);
  return isLazyList(collection) ? indexIn(collection, sought, site) >= 0 : site.mistyped("a list or a map", collection);
}

/** Visits each iteration of some nested `for`s that passes their `where`s. */
function forEachMatch(clauses: readonly Clause[], outer: Scope, visit: (iteration: Scope) => void, level = 0): void {
  const clause = clauses[level];
  if (!clause) visit(outer);
  else {
    forEachIteration(clause, outer, undefined, (iteration) => {
      if (!clause.where || holds(clause.where, iteration)) forEachMatch(clauses, iteration, visit, level + 1);
    });
  }
}

function comprehend(node: Comprehension, outer: Scope): Lazy {
  const items: Lazy[] = [];
  forEachMatch(node.clauses, outer, (iteration) => {
    if (items.push(evaluate(node.item, iteration)) > MAX_ITEMS) new Site(node, outer).allowItems(items.length);
  });
  return items;
}

/** With a written type, each result is held against it and gains its defaults, as a function's argument does. */
function fold({ name: { name }, type: written, initial, step, clauses }: Fold, outer: Scope): Lazy {
  const type = written && outer.top.types.resolve(written, outer.top.module);
  const next = (node: Expression, scope: Scope): Lazy => {
    const value = evaluate(node, scope);
    return type ? conformArgument(value, type, name, new Site(node, scope)) : value;
  };
  let result = next(initial, outer);
  forEachMatch(clauses, outer, (iteration) => {
    result = next(step, new FoldScope(iteration, name, result));
  });
  return result;
}

function call(node: Call, scope: Scope): Lazy {
  const { callee } = node;
  const imported = callee.kind === "access" ? importedScope(callee.target, scope) : undefined;
  const name = callee.kind === "access" ? evaluateString(callee.key, scope) : callee.kind === "name" ? callee.name : "";
  const found = findFunction(name, imported ? Number.POSITIVE_INFINITY : callee.start, imported ?? scope);
  if (!found) return callBuiltin(name, node, scope);

  const { declaration, home } = found;
  scope.top.host.budget.left -= COST.call * (1 + node.args.length);
  const args = (declaration.parameters ?? []).map(
    (parameter, index) => new Argument(node.args[index] ?? node, scope, parameter, home.top),
  );
  const compute = (): Lazy => evaluate(declaration.value, new CallScope(home, declaration, args));
  return scope.top.host.shared.call(declaration, home, args, compute);
}

class Argument extends Task<Lazy> {
  constructor(
    private readonly node: Expression,
    private readonly scope: Scope,
    private readonly parameter: Parameter,
    private readonly home: ModuleScope,
  ) {
    super();
  }

  compute(): Lazy {
    const { node, scope, parameter, home } = this;
    const type = home.types.resolve(parameter.type, home.module);
    return conformArgument(evaluate(node, scope), type, parameter.name, new Site(node, scope));
  }

  step(): undefined {
    return undefined;
  }
}
