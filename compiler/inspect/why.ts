/** Explains a value: the definitions that won, lost or did not apply, and what each of them read. */

import type { Span } from "../../lang/diagnostic.ts";
import { evaluate, holds } from "../eval/evaluate.ts";
import { ItemRead } from "../eval/loops.ts";
import { realize } from "../eval/realize.ts";
import type { Scope } from "../eval/scope.ts";
import { isLazyList, type Lazy } from "../eval/table.ts";
import { drive, speculate, Task, traceReads } from "../eval/task.ts";
import type { HostEvaluation } from "../host-evaluation.ts";
import { BUILTIN_PREFIX } from "../load/builtins.ts";
import { Cell } from "../merge/cell.ts";
import { type Definition, definitionsOf, priorityOf } from "../merge/definitions.ts";
import { MergedTable } from "../merge/merged-table.ts";
import { type Guard, PRIORITY, type Rule, type RuleIndex } from "../merge/rules.ts";
import { formatOptionPath } from "../option-path.ts";
import { isGroup } from "../types/type.ts";
import { type Iteration, iterationsOf, valueIn } from "./iterations.ts";
import { showValue } from "./show-value.ts";
import { cellAt, winningAt } from "./winners.ts";

export interface Line {
  /** `inactive` is under a condition that is false. */
  status: "won" | "lost" | "inactive";
  span: Span;
  text: string;
  priority: number;
  /** For one that lost along with the map or record that it is in: the path where that happened. */
  lostAt?: string;
  condition?: { span: Span; text: string; is: boolean };
  /** What it read. For an inactive one, what its condition read. */
  because: Reason[];
}

export interface Reason {
  option: string;
  /** The host, if it is a peer. */
  host?: string;
  /** Null where there is none. */
  value: string | null;
  definitions: Line[];
}

const DEEPEST = 8;
const MOST_CAUSES = 5;
const MOST_CELLS = 2000;

function guardReads(guard: Guard | undefined, scope: Scope): (() => unknown)[] {
  if (!guard) return [];
  const outer = guardReads(guard.outer, scope);
  if (guard.kind === "when") return [...outer, () => holds(guard.condition, scope)];
  if (guard.kind === "key") return [...outer, () => evaluate(guard.key, scope)];
  return guard.kind === "for" ? [...outer, () => evaluate({ ...guard.clause.value, kind: "name" }, scope)] : outer;
}

/** The options that actions read, through any `let`s, and the list items that their loops stood at. */
function readsOf(actions: (() => unknown)[]): { cells: Cell[]; items: Lazy[] } {
  const [seen, items] = [new Set<Task<unknown>>(), [] as Lazy[]];
  for (const action of actions) {
    for (const read of traceReads(action)) {
      if (read instanceof ItemRead) items.push(read.item);
      if (!(read instanceof Task) || seen.has(read)) continue;
      seen.add(read);
      if (!(read instanceof Cell)) actions.push(() => read.compute());
    }
  }
  const cells = [...seen].filter((read) => read instanceof Cell);
  const passed = new Set(cells.map(({ parent }) => parent));
  return { cells: cells.filter((cell) => !passed.has(cell) && !isGroup(cell.type)), items };
}

function lineOf(
  { module, range }: Pick<Rule, "module" | "range">,
  status: Line["status"],
  priority: number,
  because: Reason[] = [],
): Line {
  const span = module.span(range.start, range.end);
  const end = span.endLine > span.line ? module.text.indexOf("\n", range.start) : range.end;
  const text = module.excerpt({ start: range.start, end }) + (end < range.end ? " …" : "");
  return { status, span, text, priority, because };
}

function leadsToUser({ span, because }: Line): boolean {
  return !span.file.startsWith(BUILTIN_PREFIX) || because.length > 0;
}

class Explainer {
  private readonly visited = new Set<Cell>();

  constructor(private readonly host: HostEvaluation) {}

  /** With `item`, only the definitions that put it in the list. */
  explain(path: readonly string[], item?: string): Reason[] {
    const cell = cellAt(this.host.root, path);
    const table = cell && speculate(() => cell.force());
    const fields = table instanceof MergedTable ? (speculate(() => table.keys()) ?? []) : [];
    const parts = (): Reason[] => fields.flatMap((key) => this.explain([...path, key]));
    if (cell && isGroup(cell.type)) return parts().filter(({ definitions }) => definitions.some(isWritten));

    this.visited.clear();
    if (cell) this.visited.add(cell);
    const hasItem = (iteration: Iteration): boolean => {
      const value = item === undefined ? undefined : valueIn(iteration, path);
      return item === undefined || (isLazyList(value) && value.includes(item));
    };
    const winners = cell ? winningAt(cell) : [];
    const won = cell ? this.linesOf(winners.filter(hasItem), cell, 0) : [];
    const others = this.candidates(path)
      .filter((rule) => !winners.some((winner) => winner.rule.range === rule.range))
      .flatMap((rule) => this.otherLine(iterationsOf(rule, this.host, path).filter(hasItem), path, cell));
    const definitions = [...won, ...others, ...(item === undefined && cell ? lostDefault(cell, winners) : [])];
    const own = { option: formatOptionPath(path), value: cell ? this.valueAt(cell) : null, definitions };
    const contested = parts().filter((part) =>
      part.definitions.some((line) => line.status !== "won" && isWritten(line)),
    );
    return [own, ...(winners.length > 0 ? contested : [])];
  }

  private candidates(path: readonly string[]): Rule[] {
    const { builtins, rules = [] } = this.host.program;
    return [builtins.all.rules, ...rules]
      .flatMap((top) => path.reduce<RuleIndex | undefined>((index, key) => index?.child(key), top)?.rules ?? [])
      .filter((rule) => rule.covered < path.length);
  }

  private otherLine(iterations: Iteration[], path: readonly string[], cell: Cell | undefined): Line[] {
    const reaching = iterations.filter(
      (iteration) => iteration.rule.depth >= path.length || valueIn(iteration, path) !== undefined,
    );
    const iteration = reaching.find(({ blocked }) => !blocked) ?? reaching[0];
    if (!iteration) return [];
    const { rule, scope, blocked } = iteration;
    const priority = cell ? priorityOf(rule, cell, scope) : PRIORITY.plain;
    if (!blocked) {
      let at = cell;
      while (at?.parent && !at.ranks.flat().some(({ range }) => range === rule.range)) at = at.parent;
      const lostAbove = at && at !== cell && { lostAt: at.name, priority: priorityOf(rule, at, scope) };
      return [{ ...lineOf(rule, "lost", priority), ...lostAbove }];
    }
    const { condition: node, wanted } = blocked;
    const condition = { span: rule.module.span(node.start, node.end), text: rule.module.excerpt(node), is: !wanted };
    const because = this.causes([() => holds(node, scope)], 0);
    return [{ ...lineOf(rule, "inactive", priority, because), condition }];
  }

  private linesOf(definitions: readonly Definition[], cell: Cell, depth: number): Line[] {
    const byRule = new Map<unknown, Definition[]>();
    for (const each of definitions) byRule.set(each.rule.range, [...(byRule.get(each.rule.range) ?? []), each]);
    return [...byRule.values()].map((iterations) => {
      const [{ rule, scope }] = iterations as [Definition];
      const actions = iterations.flatMap((iteration) => [
        ...guardReads(rule.guard, iteration.scope),
        ...valueReads(iteration, cell),
      ]);
      return lineOf(rule, "won", priorityOf(rule, cell, scope), this.causes(actions, depth));
    });
  }

  /** Only what leads to one of the user's lines explains anything. */
  private causes(actions: (() => unknown)[], depth: number): Reason[] {
    if (depth >= DEEPEST) return [];
    const { cells, items } = readsOf(actions);
    const reasons: Reason[] = [];
    for (const cell of cells) {
      if (this.visited.has(cell) || this.visited.size > MOST_CELLS || reasons.length >= MOST_CAUSES) continue;
      this.visited.add(cell);
      const all = winningAt(cell);
      const relevant = all.filter((definition) => {
        const value = definition.rule.depth === cell.depth && items.length > 0 ? valueIn(definition, []) : undefined;
        return isLazyList(value) && value.some((each) => items.includes(each));
      });
      const definitions = this.linesOf(relevant.length > 0 ? relevant : all, cell, depth + 1).filter(leadsToUser);
      const peer = cell.host !== this.host && { host: cell.host.name };
      if (definitions.length > 0) reasons.push({ option: cell.name, ...peer, value: this.valueAt(cell), definitions });
    }
    return reasons;
  }

  private valueAt(cell: Cell): string | null {
    const isThere = cell.field !== undefined || typeof cell.key === "number" || speculate(() => cell.isDefined());
    const value = isThere
      ? speculate(() => realize(cell.force(), { spend() {}, place: () => cell.place() }))
      : undefined;
    return value === undefined ? null : showValue(value, null);
  }
}

/** A block's value is that of the statements in it. */
function valueReads({ rule, scope }: Definition, cell: Cell): (() => unknown)[] {
  const { value, range, module } = rule;
  if (value) return [() => evaluate(value, scope)];
  const inner = cell
    .winners()
    .filter((other) => other.module === module && other.range.start > range.start && other.range.end <= range.end);
  return inner.flatMap((other) =>
    other.value ? definitionsOf(other, cell).flatMap((iteration) => valueReads(iteration, cell)) : [],
  );
}

function isWritten({ priority }: Line): boolean {
  return priority !== PRIORITY.declared;
}

function lostDefault({ field }: Cell, winners: readonly Definition[]): Line[] {
  const declaration = field?.declaration;
  if (!declaration?.default || winners.length === 0 || winners.some(({ rule }) => rule.special?.isDefault)) return [];
  const range = { start: declaration.start, end: declaration.default.end };
  return [lineOf({ module: declaration.module, range }, "lost", PRIORITY.declared)];
}

/** The first reason is the path's own. Those of contested fields follow; a group has only those of its options. */
export function why(host: HostEvaluation, path: readonly string[], item?: string): Reason[] {
  return drive(() => new Explainer(host).explain(path, item), host.home);
}
