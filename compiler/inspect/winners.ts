import { isLazyList, type Lazy } from "../eval/table.ts";
import { drive, speculate } from "../eval/task.ts";
import type { HostEvaluation } from "../host-evaluation.ts";
import type { Cell } from "../merge/cell.ts";
import { type Definition, definedValue, definitionsOf } from "../merge/definitions.ts";
import { MergedTable } from "../merge/merged-table.ts";

/** A map has a cell for any key, defined or not. */
export function cellAt(root: Cell, path: readonly string[]): Cell | undefined {
  return path.reduce<Cell | undefined>((cell, key) => {
    const value = cell && speculate(() => cell.force());
    const item = isLazyList(value) ? value[Number(key)] : undefined;
    return item instanceof MergedTable ? item.cell : value instanceof MergedTable ? value.child(key) : undefined;
  }, root);
}

export function winningAt(cell: Cell): readonly Definition[] {
  const find = (): Definition[] =>
    cell.winners().flatMap((rule) => (rule.covered < cell.depth ? definitionsOf(rule, cell) : []));
  return speculate(find) ?? [];
}

/** The definitions that give a path its value. */
export function winningDefinitions(host: HostEvaluation, path: readonly string[]): readonly Definition[] {
  return drive(() => {
    const cell = cellAt(host.root, path);
    return cell ? winningAt(cell) : [];
  }, host.home);
}

/** The items of the list at a path, each with a definition that puts it there. */
export function itemDefinitions(
  host: HostEvaluation,
  path: readonly string[],
): { item: Lazy; definition: Definition }[] {
  return drive(() => {
    const cell = cellAt(host.root, path);
    if (!cell) return [];
    return winningAt(cell).flatMap((definition) => {
      const value = speculate(() => definedValue(definition, cell));
      return isLazyList(value) ? value.map((item) => ({ item, definition })) : [];
    });
  }, host.home);
}
