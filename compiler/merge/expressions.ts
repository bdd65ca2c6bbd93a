import { attemptAll } from "../eval/failure.ts";
import { Table } from "../eval/table.ts";
import { Deferred, type Task } from "../eval/task.ts";
import type { Cell } from "./cell.ts";
import { refuseMisfit } from "./conform.ts";
import { type Definition, definedValue, definitionsOf, type Evaluated } from "./definitions.ts";
import type { Rule } from "./rules.ts";

/** With more values than this, looking through them for each key would be quadratic, so their keys are indexed. */
const MOST_SEARCHED = 16;

/**
 * The values that expressions give to a map or record, as in `users = someMap`. Each is evaluated once,
 * and then defines the keys that it holds exactly as a block would.
 */
export class TableExpressions {
  private readonly values = new Map<Rule, Task<readonly Evaluated[]>>();
  private readonly holders = new Map<Rule, Map<string, Task<readonly Definition[]>>>();
  private readonly indexes = new Map<Rule, Task<ReadonlyMap<string, Definition[]>>>();

  constructor(private readonly cell: Cell) {}

  valuesOf(rule: Rule): readonly Evaluated[] {
    const { cell } = this;
    return this.once(this.values, rule, rule, () =>
      attemptAll(definitionsOf(rule, cell), (definition) => ({ ...definition, value: definedValue(definition, cell) })),
    );
  }

  /** The values as definitions of the keys beneath the cell. A `null` has been dealt with by the cell itself. */
  tablesOf(rule: Rule): (Definition & { holder: Table })[] {
    return this.valuesOf(rule).flatMap((evaluated) => {
      const { scope, value } = evaluated;
      if (value instanceof Table) return { rule, scope, holder: value };
      return value === null ? [] : refuseMisfit(value, this.cell.type, evaluated, this.cell);
    });
  }

  /** The definitions that a rule's values make of one key. */
  holding(rule: Rule, key: string): readonly Definition[] {
    if (this.valuesOf(rule).length > MOST_SEARCHED)
      return this.once(this.indexes, rule, rule, () => this.index(rule)).get(key) ?? [];
    const byKey = this.holders.get(rule) ?? new Map<string, Task<readonly Definition[]>>();
    this.holders.set(rule, byKey);
    return this.once(byKey, key, rule, () =>
      this.tablesOf(rule).filter(({ holder }) => holder.has(key) && !holder.omits(key)),
    );
  }

  private index(rule: Rule): Map<string, Definition[]> {
    const index = new Map<string, Definition[]>();
    for (const definition of this.tablesOf(rule)) {
      for (const key of definition.holder.keys()) index.get(key)?.push(definition) ?? index.set(key, [definition]);
    }
    return index;
  }

  private once<Key, T>(tasks: Map<Key, Task<T>>, key: Key, rule: Rule, compute: () => T): T {
    let task = tasks.get(key);
    if (!task) {
      task = new Deferred(compute, () => this.cell.stepAt(rule));
      tasks.set(key, task);
    }
    return task.force();
  }
}
