/** From rules to definitions: whether and with what value a rule defines one cell, and in what order. */

import { evaluate } from "../eval/evaluate.ts";
import { LoopScope, type Scope } from "../eval/scope.ts";
import { type Lazy, Table } from "../eval/table.ts";
import { someHolds } from "../eval/task.ts";
import { joinLists } from "../lists.ts";
import type { Module } from "../load/module.ts";
import { type Place, place } from "../problem.ts";
import { isGroup } from "../types/type.ts";
import type { Cell } from "./cell.ts";
import { passageOf } from "./guards.ts";
import { type Guard, type Mark, PRIORITY, type Rule } from "./rules.ts";

/** A rule applied once: in one iteration of its loops, with its conditions true. */
export interface Definition {
  readonly rule: Rule;
  readonly scope: Scope;
  /** Where the rule's value is a map or record further up: the part of it that holds this cell's key. */
  readonly holder?: Table;
}

export interface Evaluated extends Definition {
  readonly value: Lazy;
}

export function scopesOf(rule: Rule, cell: Cell): readonly Scope[] {
  if (rule.special?.scope) return [rule.special.scope];
  if (!rule.guard && !rule.special) return [cell.host.scopeOf(rule.module)];
  const { scopes } = passageOf(rule.guard, cell.host.scopeOf(rule.module), cell);
  const priorities = rule.special?.priorities;
  if (!priorities) return scopes;
  return scopes.filter((scope) => [...priorities].every(([node, number]) => evaluate(node, scope) === number));
}

export function definitionsOf(rule: Rule, cell: Cell): readonly Definition[] {
  if (rule.depth >= cell.depth) return scopesOf(rule, cell).map((scope) => ({ rule, scope }));
  return cell.parent?.expressions.holding(rule, String(cell.key)) ?? [];
}

/** Whether a rule gives this cell a value of its own, and not just a block or a path that leads through it. */
export function givesValue(rule: Rule, cell: Cell): boolean {
  return rule.depth <= cell.depth && rule.value !== undefined;
}

export function definedValue({ rule, scope, holder }: Definition, cell: Cell): Lazy {
  if (holder instanceof Table) return holder.get(String(cell.key)) ?? null;
  if (rule.special?.value !== undefined) return rule.special.value;
  return rule.value ? evaluate(rule.value, scope) : null;
}

/** Whether any of the rules defines the cell, evaluating as little as will tell. */
export function anyDefines(rules: readonly Rule[], cell: Cell): boolean {
  if (rules.some((rule) => !rule.guard && rule.depth >= cell.depth && !rule.special?.priorities)) return true;
  return someHolds(
    rules,
    (rule) =>
      rule.covered < cell.depth &&
      (rule.depth >= cell.depth ? scopesOf(rule, cell) : definitionsOf(rule, cell)).length > 0,
  );
}

export function placeOfRule(rule: Rule, label?: string): Place {
  return place(rule.module, rule.range, label);
}

export function placeOfDefinition({ rule, holder }: Definition, cell: Cell, label?: string): Place {
  const inner = holder?.placeOf(String(cell.key));
  return inner && (rule.module.builtin || !inner.module.builtin) ? { ...inner, label } : placeOfRule(rule, label);
}

/** The mark that counts for a cell: one at its own path or, for an option, the nearest one above it. */
function markFor(rule: Rule, cell: Cell, aspect: "priority" | "order"): Mark | undefined {
  for (let mark = rule.marks; mark; mark = mark.outer) {
    const applies = mark.depth === cell.depth || (mark.depth < cell.depth && cell.parent && isGroup(cell.parent.type));
    if (applies && mark[aspect] !== undefined) return mark;
  }
  return undefined;
}

export function priorityOf(rule: Rule, cell: Cell, scope: Scope): number {
  const priority = markFor(rule, cell, "priority")?.priority ?? PRIORITY.plain;
  return typeof priority === "number" ? priority : Number(evaluate(priority, scope));
}

/** Whether the rules have nothing to be sorted by. */
function areAlike(rules: readonly Rule[], cell: Cell): boolean {
  for (const rule of rules) {
    if (!rule.marks) continue;
    const mark = markFor(rule, cell, "priority");
    if (rules.length === 1) return typeof mark?.priority !== "object";
    if (mark || markFor(rule, cell, "order")) return false;
  }
  return true;
}

/** A cell's rules by priority, the strongest first, and by order within each. No condition is evaluated. */
export function rank(rules: readonly Rule[], cell: Cell): readonly (readonly Rule[])[] {
  if (rules.length === 0) return [];
  if (areAlike(rules, cell)) return [rules];
  const entries: { rule: Rule; priority: number; order: number }[] = [];
  for (const rule of rules) {
    const mark = markFor(rule, cell, "priority");
    const priority = mark?.priority ?? PRIORITY.plain;
    const order = markFor(rule, cell, "order")?.order ?? 0;
    if (typeof priority === "number") {
      entries.push({ rule, priority, order });
      continue;
    }
    // A computed priority may differ from iteration to iteration, so the rule is split into one for each number.
    const { scopes } = passageOf(mark?.guard, cell.host.scopeOf(rule.module), cell);
    for (const number of new Set(scopes.map((scope) => Number(evaluate(priority, scope))))) {
      const priorities = new Map(rule.special?.priorities).set(priority, number);
      entries.push({ rule: { ...rule, special: { priorities } }, priority: number, order });
    }
  }
  if (entries.length > 1) entries.sort((a, b) => a.priority - b.priority || a.order - b.order);
  const ranks: Rule[][] = [];
  let current: number | undefined;
  for (const { rule, priority } of entries) {
    if (priority === current) ranks.at(-1)?.push(rule);
    else ranks.push([rule]);
    current = priority;
  }
  return ranks;
}

function outermostLoop({ guard }: Rule): Guard | undefined {
  let loop: Guard | undefined;
  for (let at = guard; at; at = at.outer) if (at.kind === "for") loop = at;
  return loop;
}

function ordersOf({ marks }: Rule, depth: number): string {
  let orders = "";
  for (let mark = marks; mark; mark = mark.outer)
    if (mark.order && mark.depth <= depth) orders += `${mark.depth}:${mark.order} `;
  return orders;
}

/** Where a definition would stand if the loops around it were written out. */
function positionOf({ rule, scope }: Definition): number[] {
  const position = [rule.range.start];
  for (let at: Scope | undefined = scope; at; at = at.parent)
    if (at instanceof LoopScope) position.unshift(at.clause.start, at.index);
  return position;
}

function comparePositions(a: readonly number[], b: readonly number[]): number {
  const index = a.findIndex((number, at) => number !== b[at]);
  return index < 0 ? 0 : (a[index] ?? 0) - (b[index] ?? 0);
}

/** Definitions come rule by rule. Those of one loop must come iteration by iteration instead. */
export function inSourceOrder<T extends Definition>(byRule: readonly (readonly T[])[], cell: Cell): readonly T[] {
  if (byRule.length === 1 && byRule[0]) return byRule[0];
  if (!byRule.some((list) => list[0]?.rule.guard)) return joinLists(byRule);
  const runs: { loop: Guard | undefined; orders: string; lists: (readonly T[])[] }[] = [];
  for (const list of byRule) {
    if (!list[0]) continue;
    const loop = outermostLoop(list[0].rule);
    const orders = loop ? ordersOf(list[0].rule, cell.depth) : "";
    const last = runs.at(-1);
    if (last && last.loop === loop && last.orders === orders) last.lists.push(list);
    else runs.push({ loop, orders, lists: [list] });
  }
  return joinLists(
    runs.map(({ loop, lists }) => {
      if (!loop || lists.length === 1) return joinLists(lists);
      const placed = joinLists(lists).map((definition) => ({ definition, position: positionOf(definition) }));
      return placed.sort((a, b) => comparePositions(a.position, b.position)).map(({ definition }) => definition);
    }),
  );
}

/** Where a file's name in this option starts from. Undefined if it has only its default. */
export function moduleThatSets(cell: Cell): Module | undefined {
  const [winner] = cell.winners().flatMap((rule) => definitionsOf(rule, cell));
  return winner?.rule.module;
}
