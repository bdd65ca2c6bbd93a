/** Checks an expression against the type that is wanted, so that an error lands on the part that is wrong. */

import type { Expression, Name, RecordLiteral } from "../../lang/syntax.ts";
import { literalValue } from "../literal-value.ts";
import { appendKey } from "../option-path.ts";
import { describeType } from "../types/describe.ts";
import { PatternTooSlow, SLOW_PATTERN_HELP } from "../types/pattern.ts";
import { explainMisfit, memberFor, SECRET_HELP } from "../types/refinement.ts";
import { fits } from "../types/relations.ts";
import * as t from "../types/type.ts";
import type { Scalar } from "../value.ts";
import { enterBinding } from "./bindings.ts";
import type { Environment } from "./environment.ts";
import { checkDistinctKeys, enterClause, enterItem, infer } from "./infer.ts";
import { checkCondition } from "./narrowing.ts";
import { suggestOtherOption } from "./other-option.ts";
import { descend, openTable, reportUnknownOption, subjectOf, type Target } from "./targets.ts";

export function expect(node: Expression, target: Target, environment: Environment): void {
  const literal = literalValue(node);
  const list = literal === undefined ? soleList(target.type) : undefined;
  const meant = node.kind === "name" ? literalMeantBy(node, target.type, environment) : undefined;
  if (literal !== undefined) expectLiteral(node, literal, target, environment);
  else if (node.kind === "name" && meant !== undefined) {
    environment.context.report("unknown-name", node, `unknown name \`${node.name}\`; did you mean \`${meant}\`?`);
  } else if (node.kind === "if") {
    const { whenTrue, whenFalse } = checkCondition(node.condition, environment, "`if`");
    expect(node.whenTrue, target, environment.with({ facts: whenTrue }));
    expect(node.whenFalse, target, environment.with({ facts: whenFalse }));
  } else if (node.kind === "binding") expect(node.body, target, enterBinding(node, environment));
  else if (node.kind === "record" && target.type.kind !== "unknown") expectRecord(node, target, environment);
  else if (list && node.kind === "list") {
    const item = itemTarget(target, list);
    for (const element of node.items) {
      const [value, inner] = enterItem(element, environment);
      expect(value, item, inner);
    }
  } else if (list && node.kind === "comprehension") {
    const inner = node.clauses.reduce((outer, clause) => enterClause(clause, outer), environment);
    expect(node.item, itemTarget(target, list), inner);
  } else if (node.kind === "binary" && node.operator === "??") {
    expect(node.left, { ...target, type: t.union([target.type, t.NULL]) }, environment);
    expect(node.right, target, environment);
  } else if (list && node.kind === "binary" && node.operator === "+" && t.withoutNull(target.type) === list) {
    expect(node.left, { ...target, type: list }, environment);
    expect(node.right, { ...target, type: list }, environment);
  } else expectType(node, infer(node, environment), target, environment);
}

/** A choice that lacks its quotes, or another language's word for a bool. */
function literalMeantBy({ name, start }: Name, wanted: t.Type, environment: Environment): string | undefined {
  const members = t.membersOf(wanted);
  const isChoice = members.some((member) => member.kind === "literal" && member.value === name);
  const isBool = members.some(({ kind }) => kind === "bool") && /^(yes|on|true|no|off|false)$/i.test(name);
  if (!(isChoice || isBool) || environment.variable(name, start) || environment.context.module.mayHide(name)) {
    return undefined;
  }
  return isChoice ? `"${name}"` : String(/^(yes|on|true)$/i.test(name));
}

function soleList(type: t.Type): t.ListType | undefined {
  if (type.kind !== "union") return type.kind === "list" ? type : undefined;
  const lists = type.members.filter((member) => member.kind === "list");
  return lists.length === 1 ? lists[0] : undefined;
}

function itemTarget(target: Target, list: t.ListType): Target {
  const subject = `an item of ${subjectOf(target)}`;
  return target.name ? { type: list.item, name: `${target.name}[…]`, subject } : { type: list.item, subject };
}

function expectLiteral(node: Expression, value: Scalar, target: Target, environment: Environment): void {
  const { context } = environment;
  try {
    if (!memberFor(value, target.type)) {
      const { message, help } = explainMisfit(subjectOf(target), value, target.type);
      const takes = (type: t.Type) => value !== null && memberFor(value, type) !== undefined;
      const other = suggestOtherOption(target, context.schema.root, takes);
      context.report("type", node, message, other ?? help);
    } else if (node.kind === "number" && node.unit === "float") expectType(node, t.FLOAT, target, environment);
  } catch (error) {
    if (!(error instanceof PatternTooSlow)) throw error;
    context.report("limit", node, error.message, SLOW_PATTERN_HELP);
  }
}

function expectRecord(node: RecordLiteral, target: Target, environment: Environment): void {
  const table = { ...openTable(target, node.entries, { environment, range: node }), inMap: true };
  checkDistinctKeys(node.entries, environment);
  for (const { key, value } of node.entries) expect(value, descend(table, key, environment), environment);
}

export function expectType(node: Expression, found: t.Type, target: Target, environment: Environment): void {
  if (fits(found, target.type)) return;
  const misfit = innermostMisfit(found, target);
  if (misfit.extra !== undefined) {
    reportUnknownOption(environment, node, { ...misfit.target, name: misfit.target.name ?? "" }, misfit.extra);
    return;
  }
  const shown = misfit.found.kind === "literal" ? JSON.stringify(misfit.found.value) : describeType(misfit.found);
  const message = `${subjectOf(misfit.target)} expects \`${describeType(misfit.target.type)}\`, found \`${shown}\``;
  const { context } = environment;
  const help =
    advise(misfit.found, misfit.target.type) ??
    suggestOtherOption(misfit.target, context.schema.root, (type) => fits(misfit.found, type));
  context.report("type", node, message, help);
}

/** Goes into a record that does not fit, to the field that is the reason. */
function innermostMisfit(found: t.Type, target: Target, depth = 0): { found: t.Type; target: Target; extra?: string } {
  const options = t.membersOf(t.withoutNull(target.type));
  const [tag] = t.tagsOf(found);
  const wanted =
    options.length > 1 ? options.find((member) => tag !== undefined && t.tagsOf(member).includes(tag)) : options[0];
  if (!wanted || depth > 8) return { found, target };
  if (found.kind === "list" && wanted.kind === "list" && found.item.kind === "record") {
    return innermostMisfit(found.item, itemTarget(target, wanted), depth + 1);
  }
  if (found.kind !== "record" || !t.isTableType(wanted)) return { found, target };
  for (const [key, field] of found.fields) {
    const type = wanted.kind === "map" ? wanted.item : wanted.fields.get(key)?.type;
    if (!type) return { found, target: { ...target, type: wanted }, extra: key };
    if (!fits(field.type, type))
      return innermostMisfit(field.type, { type, name: appendKey(target.name ?? "", key) }, depth + 1);
  }
  return { found, target };
}

export const NULL_HELP = "it may be `null`: test it with `!= null` first, or give a fallback with `??`";

function advise(found: t.Type, wanted: t.Type): string | undefined {
  if (t.isNullable(found) && fits(t.withoutNull(found), wanted)) return NULL_HELP;
  if (t.membersOf(found).some(({ kind }) => kind === "secret") && fits(t.STRING, wanted)) return SECRET_HELP;
  if (wanted.kind === "list" && fits(found, wanted.item)) {
    const isWords = !wanted.isSet && wanted.item.kind === "string";
    return `put it in a list: \`[…]\`${isWords ? "; each word of a command is an item of its own" : ""}`;
  }
  if (wanted.kind === "string" && t.familyOf(found) === "number") return 'to make text of it, write `"${…}"`';
  return undefined;
}
