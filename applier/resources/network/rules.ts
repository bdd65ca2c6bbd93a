// Routing policy rules, as `ip rule` prints them.
import { plainPrefix } from "./address.ts";

/** One that `network.routingTables` can say. */
export interface Rule {
  priority: number;
  from: string | undefined;
  to: string | undefined;
  mark: number | undefined;
  table: number;
}

/** `names` has the numbers of the tables that have a name. */
export function tableNumber(table: string, names: ReadonlyMap<string, number>): number | undefined {
  return /^\d+$/.test(table) ? Number(table) : names.get(table);
}

export function parseRule(text: string, names: ReadonlyMap<string, number>): Rule | undefined {
  const [, priority, from = "all", to, mark, name = ""] =
    /^(\d+): from (\S+)(?: to (\S+))?(?: fwmark (0x[0-9a-f]+))? lookup (\S+)(?: proto \S+)?$/.exec(text) ?? [];
  const table = tableNumber(name, names);
  if (table === undefined || (table >= 253 && table <= 255) || (from === "all" && !to && !mark)) return undefined;
  return {
    ...{ priority: Number(priority), table, mark: mark ? Number(mark) : undefined },
    ...{ from: from === "all" ? undefined : plainPrefix(from), to: to && plainPrefix(to) },
  };
}

export function isSameRule(a: Rule, b: Rule): boolean {
  return (["priority", "from", "to", "mark", "table"] as const).every((key) => a[key] === b[key]);
}
