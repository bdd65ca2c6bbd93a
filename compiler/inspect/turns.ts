/** What a rule would define if its conditions held. The merge never asks that. */

import { evaluate, evaluateString, holds } from "../eval/evaluate.ts";
import { forEachTurn } from "../eval/loops.ts";
import { BlockScope, type Evaluation, type Scope } from "../eval/scope.ts";
import { type Lazy, Table } from "../eval/table.ts";
import { speculate } from "../eval/task.ts";
import type { Guard, Rule } from "../merge/rules.ts";

export type Condition = Extract<Guard, { kind: "when" }>;

/** A rule in one turn of its loops. */
export interface Turn {
  rule: Rule;
  scope: Scope;
  /** The outermost condition that is false. */
  blocked?: Condition;
}

function through(guard: Guard, turn: Turn, path: readonly string[]): Turn[] {
  const { scope } = turn;
  if (guard.kind === "lets") return [{ ...turn, scope: new BlockScope(scope, guard.lets) }];
  if (guard.kind === "key")
    return guard.index >= path.length || evaluateString(guard.key, scope) === path[guard.index] ? [turn] : [];
  if (guard.kind === "when")
    return [turn.blocked || holds(guard.condition, scope) === guard.wanted ? turn : { ...turn, blocked: guard }];
  const turns: Turn[] = [];
  forEachTurn(guard.clause, scope, undefined, (inner) => turns.push({ ...turn, scope: inner }));
  return turns;
}

/** The turns in which a rule's computed keys are those of `path`. What cannot be evaluated is left out. */
export function turnsOf(rule: Rule, host: Evaluation, path: readonly string[]): Turn[] {
  const inside = (guard: Guard | undefined): Turn[] =>
    guard
      ? inside(guard.outer).flatMap((turn) => speculate(() => through(guard, turn, path)) ?? [])
      : [{ rule, scope: host.scopeOf(rule.module) }];
  return inside(rule.guard);
}

/** What a turn gives at a path that is at or beneath the rule's own. */
export function valueIn({ rule, scope }: Turn, path: readonly string[]): Lazy | undefined {
  const { value: node } = rule;
  if (!node) return undefined;
  return speculate(() =>
    path
      .slice(rule.depth)
      .reduce<Lazy | undefined>((at, key) => (at instanceof Table ? at.get(key) : undefined), evaluate(node, scope)),
  );
}
