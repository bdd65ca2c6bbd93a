/**
 * Finds the user's lines behind a value. Nothing is recorded during evaluation. When an error needs its origins,
 * the expressions involved are evaluated again with their reads traced, which is cheap, as all they read is known.
 */

import { evaluate, holds } from "../eval/evaluate.ts";
import { ItemRead } from "../eval/loops.ts";
import { BoundValue, type Scope } from "../eval/scope.ts";
import { isLazyList, type Lazy } from "../eval/table.ts";
import { speculate, Task, traceReads } from "../eval/task.ts";
import type { Place } from "../problem.ts";
import { isGroup } from "../types/type.ts";
import { Cell } from "./cell.ts";
import { type Definition, definedValue, definitionsOf, givesValue, placeOfDefinition } from "./definitions.ts";
import { MergedTable } from "./merged-table.ts";
import type { Guard } from "./rules.ts";

const MOST_PLACES = 8;
const MOST_TRACES = 3000;

export class Provenance {
  private readonly found = new Map<string, Place>();
  /** Lines that only turn a feature on. They come last, and first among them the one that guards the statement. */
  private readonly switches = new Set<Place>();
  private readonly visited = new Set<unknown>();
  /** The list items and map keys that loop variables stood for. */
  private readonly items = new Set<Lazy>();
  private readonly values: (() => unknown)[] = [];
  /** Conditions explain less than values do, so they are followed afterwards. */
  private readonly conditions: (() => unknown)[] = [];

  /** What a loop goes over explains least, and is followed only if nothing else leads anywhere. */
  private readonly loops: (() => unknown)[] = [];

  /** Follows what an action reads. */
  follow(action: () => unknown): this {
    this.values.push(action);
    return this;
  }

  /** Follows what the conditions and computed keys around a statement read. */
  followGuards(guard: Guard | undefined, scope: Scope): this {
    for (let at = guard; at; at = at.outer) {
      const current = at;
      if (current.kind === "when") this.conditions.push(() => holds(current.condition, scope));
      else if (current.kind === "key") this.values.push(() => evaluate(current.key, scope));
      else if (current.kind === "for")
        this.loops.push(() => evaluate({ ...current.clause.value, kind: "name" }, scope));
    }
    return this;
  }

  /** Follows the winning definitions at a cell and beneath it. */
  followCell(cell: Cell): this {
    if (this.found.size >= MOST_PLACES || this.visited.size > MOST_TRACES) return this;
    this.visit(cell);
    const value = speculate(() => cell.force());
    for (const part of isLazyList(value) ? value : [value]) {
      if (!(part instanceof MergedTable)) continue;
      for (const key of speculate(() => part.keys()) ?? []) {
        const child = part.child(key);
        if (child && !this.visited.has(child)) this.followCell(child);
      }
    }
    return this;
  }

  places(): Place[] {
    for (let count = 0; count < MOST_TRACES && this.found.size < MOST_PLACES; count++) {
      const action = this.values.shift() ?? this.conditions.shift() ?? (this.found.size === 0 && this.loops.shift());
      if (!action) break;
      this.take(traceReads(action));
    }
    const places = [...this.found.values()];
    return [
      ...places.filter((at) => !this.switches.has(at)),
      ...places.filter((at) => this.switches.has(at)).reverse(),
    ];
  }

  private take(reads: readonly unknown[]): void {
    // To read `config.users.admin.uid` is to pass through `users` and `users.admin`, which explain nothing.
    const passedThrough = new Set<Cell>();
    for (const read of reads) {
      if (read instanceof ItemRead) this.items.add(read.item);
      if (read instanceof Cell) for (let at = read.parent; at; at = at.parent) passedThrough.add(at);
    }
    for (const read of reads) {
      if (read instanceof Cell) {
        if (!passedThrough.has(read)) this.visit(read);
      } else if (read instanceof Task && !this.visited.has(read)) {
        this.visited.add(read);
        if (read instanceof BoundValue) this.take(traceReads(() => read.compute()));
        else this.values.push(() => read.compute());
      }
    }
  }

  private visit(cell: Cell): void {
    if (this.visited.has(cell) || isGroup(cell.type)) return;
    this.visited.add(cell);
    const definitions = speculate(() => this.definitionsAt(cell)) ?? [];
    for (const definition of definitions.slice(0, MOST_TRACES)) {
      const { rule, scope } = definition;
      if (!rule.module.builtin) {
        const at = placeOfDefinition(definition, cell, `\`${cell.name}\` is set here`);
        const key = `${at.module.id} ${at.start}`;
        if (this.found.size < MOST_PLACES && !this.found.has(key)) this.found.set(key, at);
        if (cell.name.endsWith(".enable") && speculate(() => cell.force()) === true) this.switches.add(at);
        continue;
      }
      if (givesValue(rule, cell))
        this.follow(() =>
          rule.value && !definition.holder ? evaluate(rule.value, scope) : definedValue(definition, cell),
        );
      this.followGuards(rule.guard, scope);
    }
    // A field that is left at its default is explained by whatever made its record exist.
    const { parent } = cell;
    if (parent && definitions.every(({ rule }) => rule.special?.isDefault) && isInMapOrList(parent)) {
      this.conditions.unshift(() => this.visit(parent));
    }
  }

  private definitionsAt(cell: Cell): readonly Definition[] {
    const all = cell.winners().flatMap((rule) => (rule.covered < cell.depth ? definitionsOf(rule, cell) : []));
    if (all.length < 2 || this.items.size === 0 || cell.type.kind !== "list") return all;
    const relevant = all.filter((definition) => {
      const value = definedValue(definition, cell);
      return isLazyList(value) && value.some((item) => this.items.has(item));
    });
    return relevant.length > 0 ? relevant : all;
  }
}

function isInMapOrList(cell: Cell): boolean {
  return cell.parent !== undefined && (!cell.field || isInMapOrList(cell.parent));
}
