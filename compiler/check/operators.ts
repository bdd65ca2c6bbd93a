import type { Arithmetic, Binary, Expression } from "../../lang/syntax.ts";
import { didYouMean } from "../problem.ts";
import { describeType } from "../types/describe.ts";
import { join, joinAll, overlaps, overlay } from "../types/relations.ts";
import * as t from "../types/type.ts";
import type { Environment } from "./environment.ts";
import { NULL_HELP } from "./expect.ts";
import { infer } from "./infer.ts";

const VALUE_OPERATORS = new Set(["+", "-", "*", "/", "??"]);
const QUANTITIES = new Set(["size", "duration", "percent"]);

export function isCondition(node: Expression): boolean {
  return node.kind === "binary" ? !VALUE_OPERATORS.has(node.operator) : node.kind === "unary" && node.operator === "!";
}

export function isOrdered(type: t.Type): boolean {
  return QUANTITIES.has(type.kind) || ["number", "string", "unknown"].includes(t.familyOf(type));
}

export function inferNegation(operand: Expression, environment: Environment): t.Type {
  const type = infer(operand, environment);
  const results = t.membersOf(type).map((member) => arithmetic("*", member, t.INT));
  if (results.every((result) => result !== undefined)) return joinAll(results);
  return environment.context.report("type", operand, `\`-\` expects a number, found \`${describeType(type)}\``);
}

export function inferBinary(node: Binary, environment: Environment): t.Type {
  const { context } = environment;
  const [left, right] = [infer(node.left, environment), infer(node.right, environment)];
  if (node.operator === "??") return join(t.withoutNull(left), right);
  const operator = node.operator as Arithmetic;
  const kinds = (type: t.Type): t.Type[] => [
    ...new Set(t.membersOf(type).map((member) => (member.kind === "literal" ? t.STRING : member))),
  ];
  const results = kinds(left).flatMap((a) => kinds(right).map((b) => arithmetic(operator, a, b)));
  if (results.every((result) => result !== undefined)) {
    const result = joinAll(results);
    if (result.kind === "float") context.numeric.set(node.at, "float");
    return result;
  }
  const message = `\`${operator}\` cannot combine \`${describeType(left)}\` and \`${describeType(right)}\``;
  return context.report("type", node, message, adviseOnArithmetic(operator, left, right));
}

function arithmetic(operator: Arithmetic, a: t.Type, b: t.Type): t.Type | undefined {
  if (a.kind === "unknown" || b.kind === "unknown") return t.UNKNOWN;
  const [left, right] = [t.familyOf(a), t.familyOf(b)];
  if (left === "number" && right === "number") return a.kind === "int" && b.kind === "int" ? t.INT : t.FLOAT;
  if (operator === "*" && left === "number") return QUANTITIES.has(right) ? b : undefined;
  if (operator === "*" || operator === "/") {
    if (!QUANTITIES.has(left)) return undefined;
    return right === "number" ? a : operator === "/" && left === right ? t.INT : undefined;
  }
  if (left === right && QUANTITIES.has(left)) return a;
  if (operator === "-") return undefined;
  if (a.kind === "list" && b.kind === "list") return join(a, b);
  if (t.isTableType(a) && t.isTableType(b)) return overlay(a, b);
  if (![left, right].every((family) => family === "string" || family === "secret")) return undefined;
  return left === "secret" || right === "secret" ? t.SECRET : t.STRING;
}

function adviseOnArithmetic(operator: Arithmetic, left: t.Type, right: t.Type): string | undefined {
  const families = [t.familyOf(left), t.familyOf(right)];
  if (t.isNullable(left) || t.isNullable(right)) return NULL_HELP;
  if (families.includes("number") && families.some((family) => QUANTITIES.has(family))) return "give the number a unit";
  if (operator !== "+") return undefined;
  if (families.includes("list")) return "to add one item, put it in a list: `list + [item]`";
  if (families.includes("map")) return "to add one entry, put it in braces: `map + { key = value }`";
  return families.includes("string") ? 'to build text, write `"…${value}"`' : undefined;
}

export function checkComparison(node: Binary, left: t.Type, right: t.Type, environment: Environment): void {
  const { context } = environment;
  if (left.kind === "unknown" || right.kind === "unknown" || left.kind === "never" || right.kind === "never") return;
  if (node.operator === "in") checkMembership(node, left, right, environment);
  else if (node.operator === "==" || node.operator === "!=") {
    // Testing for null is always allowed, so that a type can lose its `?` without breaking its readers.
    if (left.kind !== "null" && right.kind !== "null") checkEquality(node, left, right, environment);
  } else if (![...t.membersOf(left), ...t.membersOf(right)].every(isOrdered) || !overlaps(widen(left), widen(right))) {
    const message = `\`${node.operator}\` cannot compare \`${describeType(left)}\` with \`${describeType(right)}\``;
    context.report("type", node, message, adviseOnArithmetic("-", left, right));
  }
}

function widen(type: t.Type): t.Type {
  return t.union(t.membersOf(type).map((member) => (member.kind === "literal" ? t.STRING : member)));
}

function checkEquality(node: Binary, left: t.Type, right: t.Type, { context }: Environment): void {
  if (overlaps(left, right)) return;
  const [word, set] = left.kind === "literal" && left.inferred ? [left, right] : [right, left];
  const literals = t.membersOf(set).flatMap((member) => (member.kind === "literal" ? [member.value] : []));
  if (word.kind === "literal" && literals.length > 0) {
    const guess = didYouMean(word.value, literals, (found) => JSON.stringify(found));
    context.report("type", node, `\`${describeType(set)}\` is never \`${JSON.stringify(word.value)}\`${guess}`);
  } else context.report("type", node, `\`${describeType(left)}\` is never equal to \`${describeType(right)}\``);
}

function checkMembership(node: Binary, left: t.Type, right: t.Type, environment: Environment): void {
  const members = t.membersOf(right);
  if (members.every((member) => member.kind === "list")) {
    checkEquality(node, left, joinAll(members.map((member) => member.item)), environment);
  } else if (!members.every(t.isTableType)) {
    const help = t.isNullable(right)
      ? NULL_HELP
      : t.familyOf(right) === "string"
        ? "for text, use `contains(text, part)`"
        : right.kind === "bool"
          ? "in `let name = value in body`, a value with an `in` of its own needs parentheses"
          : undefined;
    environment.context.report(
      "type",
      node.right,
      `\`in\` expects a list or a map, found \`${describeType(right)}\``,
      help,
    );
  } else if (!overlaps(left, t.STRING)) {
    environment.context.report("type", node.left, `a map's keys are strings, found \`${describeType(left)}\``);
  }
}
