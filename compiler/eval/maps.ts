/** The operations that make a map out of other values. */

import type { Place } from "../problem.ts";
import { COST } from "./budget.ts";
import type { Site } from "./site.ts";
import { type Lazy, Table } from "./table.ts";

/** Maps or records, one laid over another. Their keys are found at once, and each value when it is read. */
export class Overlay extends Table {
  /** For each key, the tables that have a say in it, the strongest last. */
  private readonly owners = new Map<string, Table[]>();
  private merged: Map<string, Overlay> | undefined = undefined;

  /** With `isDeep`, maps under the same key are merged in turn. Otherwise the last value wins whole. */
  constructor(
    tables: readonly Table[],
    private readonly isDeep: boolean,
    private readonly site: Site,
  ) {
    super();
    const { owners } = this;
    for (const table of tables) {
      const keys = table.keys();
      site.spend(COST.table + keys.length * 2);
      for (const key of keys) {
        if (table.omits(key)) continue;
        const earlier = isDeep ? owners.get(key) : undefined;
        // Going straight to the owner keeps a long chain of updates from nesting.
        const owner = (table instanceof Overlay && table.soleOwnerOf(key)) || table;
        if (earlier) earlier.push(owner);
        else owners.set(key, [owner]);
      }
    }
    site.allowItems(owners.size);
  }

  private soleOwnerOf(key: string): Table | undefined {
    const owners = this.owners.get(key);
    return owners?.length === 1 ? owners[0] : undefined;
  }

  keys(): readonly string[] {
    return [...this.owners.keys()];
  }

  has(key: string): boolean {
    return this.owners.has(key);
  }

  get(key: string): Lazy | undefined {
    const known = this.merged?.get(key);
    if (known) return known;
    const tables: Table[] = [];
    for (const owner of this.owners.get(key)?.toReversed() ?? []) {
      const value = owner.get(key);
      if (value instanceof Table) tables.push(value);
      else if (tables.length === 0) return value;
      else break;
    }
    if (tables.length < 2) return tables[0];
    const merged = new Overlay(tables.reverse(), this.isDeep, this.site);
    this.merged ??= new Map();
    this.merged.set(key, merged);
    return merged;
  }

  override placeOf(key: string): Place | undefined {
    return this.owners.get(key)?.at(-1)?.placeOf(key);
  }
}

class Groups extends Table {
  constructor(private readonly groups: ReadonlyMap<string, readonly Lazy[]>) {
    super();
  }

  keys(): readonly string[] {
    return [...this.groups.keys()];
  }

  has(key: string): boolean {
    return this.groups.has(key);
  }

  get(key: string): Lazy | undefined {
    return this.groups.get(key);
  }
}

export function groupBy(items: readonly Lazy[], keys: readonly Lazy[], site: Site): Table {
  if (items.length !== keys.length)
    site.fail("invalid", `\`groupBy\` takes a key for each item, found ${items.length} items and ${keys.length} keys`);
  site.spend(items.length * 3);
  const groups = new Map<string, Lazy[]>();
  for (const [index, item] of items.entries()) {
    const key = site.asString(keys[index] ?? null);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return new Groups(groups);
}
