/** Checks computed values against declared types, and gives the records among them their defaults. */

import { COST } from "../eval/budget.ts";
import { attemptAll, fail } from "../eval/failure.ts";
import { DocumentWithSecrets, settle } from "../eval/secret-text.ts";
import type { Site } from "../eval/site.ts";
import { isLazyList, isScalar, type Lazy, show, Table } from "../eval/table.ts";
import { describeType } from "../types/describe.ts";
import { PatternTooSlow, SLOW_PATTERN_HELP } from "../types/pattern.ts";
import { explainMisfit, memberFor } from "../types/refinement.ts";
import { isTableType, membersOf, type Type } from "../types/type.ts";
import { Cell } from "./cell.ts";
import { type Definition, definedValue, placeOfDefinition } from "./definitions.ts";
import { MergedTable } from "./merged-table.ts";
import { ruleFor } from "./rules.ts";

export function refuseMisfit(
  value: Lazy,
  type: Type,
  definition: Definition,
  cell: Cell,
  subject = `\`${cell.name}\``,
): never {
  const { message, help } = isScalar(value)
    ? explainMisfit(subject, value, type)
    : { message: `${subject} expects \`${describeType(type)}\`, found \`${show(value)}\``, help: undefined };
  return fail({
    code: "type",
    message,
    help,
    places: [placeOfDefinition(definition, cell)],
    replay: () => definedValue(definition, cell),
  });
}

/** The member of a type that a value belongs to. What is inside a list or a table is not looked at. */
export function memberOf(value: Lazy, type: Type, definition: Definition, cell: Cell, isItem = false): Type {
  let member: Type | undefined;
  if (!isScalar(value))
    member = membersOf(type).find(value instanceof Table ? isTableType : ({ kind }) => kind === "list");
  else {
    if (typeof value === "string" && value.length > 64) cell.spend(value.length * COST.character);
    try {
      member = memberFor(value, type, cell);
    } catch (error) {
      if (!(error instanceof PatternTooSlow)) throw error;
      fail({
        code: "limit",
        message: error.message,
        help: SLOW_PATTERN_HELP,
        places: [placeOfDefinition(definition, cell)],
      });
    }
  }
  return member ?? refuseMisfit(value, type, definition, cell, `${isItem ? "an item of " : ""}\`${cell.name}\``);
}

/** A longer one is paid for. */
function isShortText(item: Lazy): boolean {
  return typeof item === "string" && item.length <= 64;
}

/** The items of a list that `definition` gives to `cell`. `offset` is how many come before them. */
export function conformItems(
  items: readonly Lazy[],
  type: Type,
  definition: Definition,
  cell: Cell,
  offset: number,
): readonly Lazy[] {
  cell.spend(items.length * 2);
  if (type.kind === "string" && !type.pattern && !type.flavour && items.every(isShortText)) return items;
  const { rule, scope } = definition;
  const written =
    rule.value?.kind === "list" &&
    rule.value.items.length === items.length &&
    !definition.holder &&
    rule.special?.value === undefined
      ? rule.value.items
      : undefined;
  const conformed = attemptAll(items, (item, index) => {
    if (isScalar(item)) {
      const settled = settle(item, type);
      memberOf(settled, type, definition, cell, true);
      return settled;
    }
    if (item instanceof MergedTable && membersOf(type).includes(item.type)) return item;
    const entry = written?.[index];
    const node = entry?.kind === "where" ? entry.item : (entry ?? rule.value);
    const own =
      node &&
      ruleFor(cell.depth + 1, { module: rule.module, range: written?.[index] ?? rule.range }, node, {
        scope,
        value: item,
      });
    if (!own || !isLazyList(item)) memberOf(item, type, definition, cell, true);
    return own ? new Cell(cell.host, cell, offset + index, type, own).force() : item;
  });
  return conformed.every((item, index) => item === items[index]) ? items : conformed;
}

/** A function's argument, treated as the one definition of an option of the parameter's type. */
export function conformArgument(given: Lazy, type: Type, name: string, { node, scope }: Site): Lazy {
  const unrefined = type.kind === "bool" || (type.kind === "string" && !type.pattern && !type.flavour);
  if (unrefined && typeof given === (type.kind === "bool" ? "boolean" : "string")) return given;
  // A function of text may well be building a secret file.
  if (unrefined && type.kind === "string" && given instanceof DocumentWithSecrets) return given;
  const value = settle(given, type);
  if (value instanceof MergedTable && membersOf(type).includes(value.type)) return value;
  const rule = ruleFor(1, { module: scope.top.module, range: node }, node, { scope, value });
  const cell = new Cell(scope.top.host, undefined, name, type, rule);
  if (!isScalar(value) && isTableType(type)) memberOf(value, type, { rule, scope }, cell);
  if (!isScalar(value)) return cell.force();
  memberOf(value, type, { rule, scope }, cell);
  return value;
}
