/** The operations that make a map out of other values. */

import type { Site } from "./site.ts";
import { type Lazy, Table } from "./table.ts";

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
