/** Works out the type of an expression. */

import { MAX_NESTING, TOO_DEEP } from "../../lang/limits.ts";
import type { Clause, ConditionalItem, Entry, Expression, Interpolation, Range } from "../../lang/syntax.ts";
import { place } from "../problem.ts";
import { describeType } from "../types/describe.ts";
import { itemOf, join, joinAll } from "../types/relations.ts";
import * as t from "../types/type.ts";
import { enterBinding, inferFold } from "./bindings.ts";
import { inferCall } from "./calls.ts";
import { checkBinding, type Environment } from "./environment.ts";
import { expect, NULL_HELP } from "./expect.ts";
import { inferAccess, inferName } from "./names.ts";
import { checkCondition, narrowed } from "./narrowing.ts";
import { inferBinary, inferNegation, isCondition } from "./operators.ts";

const NUMBER_TYPES = { int: t.INT, float: t.FLOAT, size: t.SIZE, duration: t.DURATION, percent: t.PERCENT };

export function infer(node: Expression, environment: Environment): t.Type {
  switch (node.kind) {
    case "string":
      return { kind: "literal", value: node.value, inferred: true };
    case "number":
      return NUMBER_TYPES[node.unit];
    case "constant":
      return node.value === null ? t.NULL : t.BOOL;
    case "interpolation":
      return inferInterpolation(node, environment);
    case "name":
      return narrowed(node, inferName(node, environment), environment);
    case "access":
      return narrowed(node, inferAccess(node, environment), environment);
    case "call":
      return narrowed(node, inferCall(node, environment), environment);
    case "binding":
      return infer(node.body, enterBinding(node, environment));
    case "fold":
      return t.whenRead(inferFold(node, environment));
    case "list":
      return listOf(joinAll(node.items.map((item) => infer(...enterItem(item, environment)))), node, environment);
    case "comprehension": {
      const inner = node.clauses.reduce((outer, clause) => enterClause(clause, outer), environment);
      return listOf(infer(node.item, inner), node, environment);
    }
    case "record":
      checkDistinctKeys(node.entries, environment);
      return inferRecord(node.entries, node, environment);
    case "if": {
      const { whenTrue, whenFalse } = checkCondition(node.condition, environment, "`if`");
      const first = infer(node.whenTrue, environment.with({ facts: whenTrue }));
      return join(first, infer(node.whenFalse, environment.with({ facts: whenFalse })));
    }
    default:
      if (!isCondition(node))
        return node.kind === "binary" ? inferBinary(node, environment) : inferNegation(node.operand, environment);
      checkCondition(node, environment, "a condition");
      return t.BOOL;
  }
}

/** A list's item, and its environment, which knows that its `where` holds. */
export function enterItem(item: Expression | ConditionalItem, environment: Environment): [Expression, Environment] {
  if (item.kind !== "where") return [item, environment];
  return [item.item, environment.with({ facts: checkCondition(item.condition, environment, "`where`").whenTrue })];
}

function inferInterpolation(node: Interpolation, environment: Environment): t.Type {
  let result = t.STRING;
  for (const part of node.parts) {
    if (typeof part === "string") continue;
    if (checkText(infer(part, environment), part, "`${…}`", environment) === t.SECRET) result = t.SECRET;
  }
  return result;
}

/** Checks that values of a type can be written into a string. The result is a secret if they may be one. */
export function checkText(type: t.Type, at: Range, subject: string, { context }: Environment): t.Type {
  const members = t.membersOf(type);
  const bad =
    members.find((member) => member.kind === "list" || t.isTableType(member)) ??
    members.find(({ kind }) => kind === "null");
  if (!bad) return members.some(({ kind }) => kind === "secret") ? t.SECRET : t.STRING;
  const help =
    bad.kind === "null"
      ? NULL_HELP
      : bad.kind === "list"
        ? 'use `join(list, " ")`'
        : "use `toJson(…)`, or pick one entry";
  return context.report("type", at, `${subject} cannot make text of \`${describeType(type)}\``, help);
}

/** How deep each inferred collection is. `let`s can nest values far deeper than any one expression. */
const depths = new WeakMap<t.Type, number>();

function nested(type: t.Type, parts: readonly t.Type[], at: Range, { context }: Environment): t.Type {
  const depth = 1 + parts.flatMap(t.membersOf).reduce((deepest, part) => Math.max(deepest, depths.get(part) ?? 0), 0);
  if (depth > MAX_NESTING) return context.report("limit", at, TOO_DEEP);
  depths.set(type, depth);
  return type;
}

function listOf(item: t.Type, at: Range, environment: Environment): t.Type {
  return nested(new t.ListType(item), [item], at, environment);
}

/** Entries by their fixed key. `{ a.x = 1, a.y = 2 }` has two for `a`. */
function groupEntries(entries: readonly Entry[]): Map<string, Entry[]> {
  const groups = new Map<string, Entry[]>();
  for (const entry of entries) {
    if (entry.key.kind !== "string") continue;
    const group = groups.get(entry.key.value);
    if (group) group.push(entry);
    else groups.set(entry.key.value, [entry]);
  }
  return groups;
}

function innerEntries(group: readonly Entry[]): Entry[] | undefined {
  if (!group.every(({ value }) => value.kind === "record")) return undefined;
  return group.flatMap(({ value }) => (value.kind === "record" ? value.entries : []));
}

export function checkDistinctKeys(entries: readonly Entry[], environment: Environment): void {
  const { context } = environment;
  for (const [name, group] of entries.length > 1 ? groupEntries(entries) : []) {
    const [first, second] = group;
    if (!first || !second) continue;
    const inner = innerEntries(group);
    if (inner) checkDistinctKeys(inner, environment);
    else {
      const places = [
        place(context.module, second.key, "given again here"),
        place(context.module, first.key, "first given here"),
      ];
      context.add({ code: "duplicate", message: `the key \`${name}\` is given twice`, places });
    }
  }
}

/** A literal is a record of exactly its keys, or a map if any of them is computed. */
function inferRecord(entries: readonly Entry[], at: Range, environment: Environment): t.Type {
  const fields = new Map<string, t.Field>();
  for (const [name, group] of groupEntries(entries)) {
    const inner = group.length > 1 ? innerEntries(group) : undefined;
    const type = inner
      ? inferRecord(inner, at, environment)
      : joinAll(group.map(({ value }) => infer(value, environment)));
    fields.set(name, new t.Field(type));
  }
  const types = Array.from(fields.values(), (field) => field.type);
  for (const { key, value } of entries) {
    if (key.kind === "string") continue;
    expect(key, { type: t.STRING, subject: "a key" }, environment);
    types.push(infer(value, environment));
  }
  const type: t.Type =
    types.length > fields.size ? new t.MapType(joinAll(types)) : { kind: "record", origin: "inferred", fields };
  return nested(type, types, at, environment);
}

/** Checks a `for`, and gives the environment of what it repeats. */
export function enterClause({ key, value, collection, where }: Clause, outer: Environment): Environment {
  const { context } = outer;
  const type = infer(collection, outer);
  const members = t.membersOf(type);
  let [keyType, valueType] = [t.UNKNOWN, t.UNKNOWN];
  if (members.every((member) => member.kind === "list")) {
    [keyType, valueType] = [t.INT, joinAll(members.map((member) => member.item))];
  } else if (members.every(t.isTableType)) {
    const help = `write \`for key, ${value.name} in …\`, or go over \`keys(…)\` or \`values(…)\``;
    if (key) [keyType, valueType] = [t.STRING, joinAll(members.map(itemOf))];
    else context.report("type", value, "`for` over a map takes two names", help);
  } else if (type.kind !== "unknown") {
    const help = t.isNullable(type) ? NULL_HELP : type.kind === "int" ? "to count, use `range(0, n)`" : undefined;
    context.report("type", collection, `\`for\` expects a list or a map, found \`${describeType(type)}\``, help);
  }
  if (key) checkBinding(context, key);
  checkBinding(context, value, key?.name === value.name ? key : undefined);
  // The body of a loop over `[]` never runs, and nothing is known of its variable.
  const item = { ...value, type: valueType.kind === "never" ? t.UNKNOWN : valueType };
  const inner = outer.with({ variables: key ? [{ ...key, type: keyType }, item] : [item] });
  return where ? inner.with({ facts: checkCondition(where, inner, "`where`").whenTrue }) : inner;
}
