/**
 * Most fields of a record are left at their default or set to a literal. Their value follows from the rules alone,
 * so it needs no cell. Whatever else a field may be is left to `cell.ts`, which gives these cases the same answers.
 */

import type { ConditionalItem, Expression } from "../../lang/syntax.ts";
import type { Lazy } from "../eval/table.ts";
import { literalValue } from "../literal-value.ts";
import type { Field, Type } from "../types/type.ts";
import { emptyValue } from "./combine.ts";
import { PRIORITY, type Rule } from "./rules.ts";

/** Nothing here is kept, so a longer list is better merged once. */
const LONGEST_LIST = 8;

/** The value of a field that no rule touches. */
export function literalDefault({ declaration, type }: Field): Lazy | undefined {
  const node = declaration?.default;
  if (!node) return emptyValue(type);
  return node.kind === "list" ? literalItems(node, type) : literalValue(node);
}

/** The value that these rules give a field at this depth, if the winners are literals that always apply. */
export function mergeLiterals(rules: readonly Rule[], depth: number, type: Type): Lazy | undefined {
  let strongest: number = PRIORITY.declared;
  let winner: Rule | undefined;
  let winners = 0;
  for (const rule of rules) {
    if (rule.guard || rule.special || rule.depth !== depth || !rule.value) return undefined;
    const priority = priorityOf(rule);
    if (typeof priority !== "number" || priority >= PRIORITY.declared) return undefined;
    if (priority > strongest) continue;
    winners = priority === strongest ? winners + 1 : 1;
    strongest = priority;
    winner = rule;
  }
  if (!winner?.value) return undefined;
  if (winners === 1)
    return winner.value.kind === "list" ? literalItems(winner.value, type) : literalValue(winner.value);
  if (type.kind !== "list" || type.isSet || winners > LONGEST_LIST) return undefined;
  const joined: Lazy[] = [];
  for (let order = -1; order <= 1; order++) {
    for (const rule of rules) {
      if (orderOf(rule) !== order || priorityOf(rule) !== strongest) continue;
      const items = rule.value && literalItems(rule.value, type);
      if (!items) return undefined;
      for (const item of items) joined.push(item);
    }
  }
  return joined;
}

function priorityOf({ marks, depth }: Rule): number | Expression {
  return (marks?.depth === depth ? marks.priority : undefined) ?? PRIORITY.plain;
}

function orderOf({ marks, depth }: Rule): number {
  return (marks?.depth === depth ? marks.order : undefined) ?? 0;
}

function literalItems(node: Expression, type: Type): Lazy[] | undefined {
  if (node.kind !== "list" || type.kind !== "list" || node.items.length > (type.isSet ? 1 : LONGEST_LIST))
    return undefined;
  const items = new Array<Lazy>(node.items.length);
  for (let index = 0; index < items.length; index++) {
    const item = literalValue(node.items[index] as Expression | ConditionalItem);
    if (item === undefined) return undefined;
    items[index] = item;
  }
  return items;
}
