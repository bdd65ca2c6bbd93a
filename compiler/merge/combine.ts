/** Step 4 of the merge: what the winning definitions of one cell come to. */

import { MAX_ITEMS, MAX_STRING_BYTES, TOO_LONG_STRING, TOO_MANY_ITEMS } from "../../lang/limits.ts";
import { COST } from "../eval/budget.ts";
import { attemptAll, fail } from "../eval/failure.ts";
import { equal, withoutRepeats } from "../eval/realize.ts";
import { DocumentWithSecrets, settle } from "../eval/secret-text.ts";
import { isLazyList, isScalar, type Lazy, show, Table } from "../eval/table.ts";
import { noteRead, speculate } from "../eval/task.ts";
import { joinLists } from "../lists.ts";
import { type Place, place } from "../problem.ts";
import { describeType } from "../types/describe.ts";
import * as t from "../types/type.ts";
import type { Cell } from "./cell.ts";
import { conformItems, memberOf } from "./conform.ts";
import { definedValue, definitionsOf, type Evaluated, placeOfDefinition, placeOfRule } from "./definitions.ts";
import { MergedTable } from "./merged-table.ts";
import type { Rule } from "./rules.ts";

const MOST_SIDES = 10;

const isDocument = ({ value }: Evaluated): boolean => value instanceof DocumentWithSecrets;

export function combine(cell: Cell, given: readonly Evaluated[]): Lazy {
  const definitions = given.some(isDocument)
    ? given.map((definition) => ({ ...definition, value: settle(definition.value, cell.type) }))
    : given;
  const only = definitions.length === 1 ? definitions[0] : undefined;
  if (only && isScalar(only.value)) {
    memberOf(only.value, cell.type, only, cell);
    return only.value;
  }
  const members = attemptAll(definitions, (definition) => memberOf(definition.value, cell.type, definition, cell));
  const [member] = members;
  const first = definitions[0]?.value ?? null;
  if (first instanceof Table) return chooseTable(cell, definitions, []);
  const alike = members.every((other) => other === member);

  if (alike && member?.kind === "list") {
    const lists = definitions.map(({ value }) => (isLazyList(value) ? value : []));
    if (lists.reduce((count, list) => count + list.length, 0) > MAX_ITEMS) exceed(cell, TOO_MANY_ITEMS);
    let offset = 0;
    const conformed = attemptAll(definitions, (definition, index) => {
      const list = lists[index] ?? [];
      offset += list.length;
      return conformItems(list, member.item, definition, cell, offset - list.length);
    });
    const items = joinLists(conformed);
    return member.isSet ? withoutRepeats(items, cell) : items;
  }
  if (definitions.length === 1) return first;
  if (alike && member?.kind === "string" && member.flavour === "lines") {
    const texts = definitions.map(({ value }) => String(value));
    const length = texts.reduce((sum, text) => sum + text.length + 1, -1);
    if (length > MAX_STRING_BYTES) exceed(cell, TOO_LONG_STRING);
    cell.spend(length * COST.character);
    return texts.join("\n");
  }
  return definitions.every(({ value }) => equal(value, first, cell)) ? first : conflict(cell, definitions, []);
}

function exceed(cell: Cell, what: string): never {
  return fail({ code: "limit", message: `\`${cell.name}\` would be ${what}`, places: [cell.place()] });
}

/** The value of a nullable or union cell whose definitions are maps or records: the tag is merged first. */
export function chooseTable(cell: Cell, values: readonly Evaluated[], blocks: readonly Rule[]): Lazy {
  const tables = t.membersOf(cell.type).filter(t.isTableType);
  const [only] = tables;
  if (!only) {
    const message = `\`${cell.name}\` expects \`${describeType(cell.type)}\`, found \`{ … }\``;
    return fail({ code: "type", message, places: activeBlocks(cell, blocks).map((rule) => placeOfRule(rule)) });
  }
  if (!values.every(({ value }) => value instanceof Table)) conflict(cell, values, activeBlocks(cell, blocks));
  if (tables.length === 1) return new MergedTable(cell, only);
  const tag = new MergedTable(cell, tagRecord(cell.type, tables)).get("type");
  return new MergedTable(cell, tables.find((table) => t.tagsOf(table).includes(String(tag))) ?? only);
}

function activeBlocks(cell: Cell, blocks: readonly Rule[]): Rule[] {
  return blocks.filter((rule) => rule.covered < cell.depth && speculate(() => definitionsOf(rule, cell).length > 0));
}

const tagRecords = new WeakMap<t.Type, t.RecordType>();

/** A record of just the tag of a union. If one member's tag has a default, that is the union's default. */
function tagRecord(union: t.Type, tables: readonly (t.MapType | t.RecordType)[]): t.RecordType {
  let record = tagRecords.get(union);
  if (!record) {
    const tags = tables.flatMap((table) => (table.kind === "record" ? (table.fields.get("type") ?? []) : []));
    const defaults = tags.filter((tag) => tag.declaration?.default);
    const first = tags[0]?.declaration;
    const declaration = defaults.length === 1 ? defaults[0]?.declaration : first && { ...first, default: undefined };
    const field = new t.Field(t.union(tags.map((tag) => tag.type)), declaration);
    record = { kind: "record", origin: "declared", fields: new Map([["type", field]]) };
    tagRecords.set(union, record);
  }
  return record;
}

function conflict(cell: Cell, definitions: readonly Evaluated[], blocks: readonly Rule[]): never {
  const sides = new Map<string, Place>();
  const shown = new Set<string>();
  const add = (at: Place, value: string): void => {
    if (sides.size >= MOST_SIDES && shown.has(value)) return;
    if (sides.size < 2 * MOST_SIDES)
      sides.set(`${at.module.id} ${at.start} ${value}`, { ...at, label: `set to \`${value}\` here` });
    shown.add(value);
  };
  for (const definition of definitions) add(placeOfDefinition(definition, cell), show(definition.value));
  for (const rule of blocks) add(placeOfRule(rule), "{ … }");
  // The later definition is the likelier mistake, and a user's is the one that can be changed.
  const places = [...sides.values()].reverse().sort((a, b) => Number(a.module.builtin) - Number(b.module.builtin));
  const values = [...shown].slice(0, 3).map((value) => `\`${value}\``);
  const message = `\`${cell.name}\` has conflicting definitions${values.length > 1 ? `: ${values.join(" and ")}` : ""}`;
  const help = places.some(({ module }) => module.builtin)
    ? "a built-in module sets this; change the option that it comes from, or override it with `force`"
    : definitions.every(({ rule }) => rule.marks?.priority !== undefined)
      ? "they have the same priority; remove one, or give it a lower number with `priority(n)`"
      : "remove one, mark the one that should yield `default`, or mark the one that should win `force`";
  const replay = (): unknown => definitions.map((definition) => definedValue(definition, cell));
  return fail({ code: "conflict", message, places, help, replay });
}

/** Whether a type has a value when nothing defines it. A record has one if all of its fields do. */
export function hasValueWithNone(type: t.Type, depth = 0): boolean {
  if (type.kind !== "record") return type.kind === "map" || emptyValue(type) !== undefined;
  return (
    depth > 8 ||
    [...type.fields.values()].every((field) => field.declaration?.default || hasValueWithNone(field.type, depth + 1))
  );
}

export function emptyValue(type: t.Type): Lazy | undefined {
  if (type.kind === "list") return [];
  if (type.kind === "string" && type.flavour === "lines") return "";
  return t.isNullable(type) ? null : undefined;
}

export function valueWithNone(cell: Cell): Lazy {
  const empty = emptyValue(cell.type);
  if (empty !== undefined) return empty;
  const { parent, field, name, host } = cell;
  const inRecord = parent !== undefined && !t.isGroup(parent.type);
  const definers = inRecord ? activeBlocks(parent, speculate(() => parent.winners()) ?? []).slice(0, 3) : [];
  const places = definers.map((rule) =>
    placeOfRule(rule, `\`${parent?.name}\` is defined here, without \`${cell.key}\``),
  );
  if (field?.declaration)
    places.push(place(field.declaration.module, field.declaration, "declared here, with no default"));
  return fail({
    code: "no-value",
    message: `\`${name}\` has no value on host \`${host.name}\``,
    places,
    help: `define it: \`${name.includes("[") ? cell.key : name} = …\`, of type \`${describeType(cell.type)}\``,
    replay: () => inRecord && noteRead(parent),
  });
}
