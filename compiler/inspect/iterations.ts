/** What a rule would define if its conditions held. The merge never asks that. */

import { evaluate, evaluateString, holds } from "../eval/evaluate.ts";
import { forEachIteration } from "../eval/loops.ts";
import { BlockScope, type Evaluation, type Scope } from "../eval/scope.ts";
import { type Lazy, Table } from "../eval/table.ts";
import { speculate } from "../eval/task.ts";
import type { Guard, Rule } from "../merge/rules.ts";

export type Condition = Extract<Guard, { kind: "when" }>;

/** A rule in one iteration of its loops. */
export interface Iteration {
  rule: Rule;
  scope: Scope;
  /** The outermost condition that is false. */
  blocked?: Condition;
}

function through(guard: Guard, iteration: Iteration, path: readonly string[]): Iteration[] {
  const { scope } = iteration;
  if (guard.kind === "lets") return [{ ...iteration, scope: new BlockScope(scope, guard.lets) }];
  if (guard.kind === "key")
    return guard.index >= path.length || evaluateString(guard.key, scope) === path[guard.index] ? [iteration] : [];
  if (guard.kind === "when")
    return [
      iteration.blocked || holds(guard.condition, scope) === guard.wanted
        ? iteration
        : { ...iteration, blocked: guard },
    ];
  const iterations: Iteration[] = [];
  forEachIteration(guard.clause, scope, undefined, (inner) => iterations.push({ ...iteration, scope: inner }));
  return iterations;
}

/** The iterations in which a rule's computed keys are those of `path`. What cannot be evaluated is left out. */
export function iterationsOf(rule: Rule, host: Evaluation, path: readonly string[]): Iteration[] {
  const inside = (guard: Guard | undefined): Iteration[] =>
    guard
      ? inside(guard.outer).flatMap((iteration) => speculate(() => through(guard, iteration, path)) ?? [])
      : [{ rule, scope: host.scopeOf(rule.module) }];
  return inside(rule.guard);
}

/** What an iteration gives at a path that is at or beneath the rule's own. */
export function valueIn({ rule, scope }: Iteration, path: readonly string[]): Lazy | undefined {
  const { value: node } = rule;
  if (!node) return undefined;
  return speculate(() =>
    path
      .slice(rule.depth)
      .reduce<Lazy | undefined>((at, key) => (at instanceof Table ? at.get(key) : undefined), evaluate(node, scope)),
  );
}
