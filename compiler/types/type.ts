/** Types, both declared and inferred. Named types may be recursive, so what a container holds is resolved on demand. */

import type { Expression, Range } from "../../lang/syntax.ts";
import type { Module } from "../load/module.ts";

/** `unknown` follows an error and fits everything, so that errors do not cascade. `never` is the item of `[]`. */
export interface PlainType {
  kind: "unknown" | "never" | "null" | "bool" | "size" | "percent" | "duration" | "secret";
}

export interface NumberType {
  kind: "int" | "float";
  min?: number;
  max?: number;
  name?: string;
}

export interface StringType {
  kind: "string";
  pattern?: { source: string; trusted: boolean };
  flavour?: "path" | "lines";
  name?: string;
}

export interface LiteralType {
  kind: "literal";
  value: string;
  /** Inferred from a string in an expression, which is free to be compared with any other. */
  inferred?: true;
}

class Holder {
  constructor(private held: Type | (() => Type)) {}

  protected get resolved(): Type {
    if (typeof this.held === "function") this.held = this.held();
    return this.held;
  }
}

export class ListType extends Holder {
  readonly kind = "list";

  constructor(
    item: Type | (() => Type),
    readonly isSet = false,
  ) {
    super(item);
  }

  get item(): Type {
    return this.resolved;
  }
}

export class MapType extends Holder {
  readonly kind = "map";

  get item(): Type {
    return this.resolved;
  }
}

export interface Declaration extends Range {
  module: Module;
  default?: Expression | undefined;
  doc?: string | undefined;
  /** Its own module gives it its value, and any other file is warned off setting it. */
  computed?: true | undefined;
}

/** An option, a group of options or a record's field. */
export class Field extends Holder {
  constructor(
    type: Type | (() => Type),
    readonly declaration?: Declaration,
  ) {
    super(type);
  }

  get type(): Type {
    return this.resolved;
  }
}

export interface RecordType {
  kind: "record";
  /** A `group` is a common prefix of options, such as `config` itself. An `inferred` record is a literal's type. */
  origin: "group" | "declared" | "inferred";
  fields: Map<string, Field>;
  /** The built-in members of a group that a user's declarations hide. The groups around it have an empty one. */
  hidden?: Map<string, Field>;
  name?: string;
}

const fieldNames = new WeakMap<RecordType, readonly string[]>();

export function namesOfFields(type: RecordType): readonly string[] {
  let names = fieldNames.get(type);
  if (!names) {
    names = [...type.fields.keys()];
    fieldNames.set(type, names);
  }
  return names;
}

export interface UnionType {
  kind: "union";
  /** Two or more, none of them a union. */
  members: readonly Type[];
  name?: string;
  isAny?: true;
}

export type Type = PlainType | NumberType | StringType | LiteralType | ListType | MapType | RecordType | UnionType;

export const UNKNOWN: Type = { kind: "unknown" };
export const NEVER: Type = { kind: "never" };
export const NULL: Type = { kind: "null" };
export const BOOL: Type = { kind: "bool" };
export const INT: Type = { kind: "int" };
export const FLOAT: Type = { kind: "float" };
export const STRING: Type = { kind: "string" };
export const SIZE: Type = { kind: "size" };
export const PERCENT: Type = { kind: "percent" };
export const DURATION: Type = { kind: "duration" };
export const SECRET: Type = { kind: "secret" };

/** Free-form data. It merges as the union of all kinds of value, and what is read from it is checked only when that runs. */
export const ANY: Type = {
  kind: "union",
  name: "any",
  isAny: true,
  members: [
    NULL,
    BOOL,
    FLOAT,
    STRING,
    SIZE,
    PERCENT,
    DURATION,
    SECRET,
    new ListType(() => ANY),
    new MapType(() => ANY),
  ],
};

export function isAny(type: Type): boolean {
  return type.kind === "union" && type.isAny === true;
}

/** The type of a value that is read from something of this type. */
export function whenRead(type: Type): Type {
  return isAny(type) ? UNKNOWN : type;
}

export function membersOf(type: Type): readonly Type[] {
  if (type.kind === "union") return type.members;
  return type.kind === "never" ? [] : [type];
}

export function union(types: readonly Type[]): Type {
  if (types.length === 1 && types[0]) return types[0];
  const distinct = new Map<unknown, Type>();
  for (const type of types) {
    if (type.kind === "unknown" || isAny(type)) return type;
    for (const member of membersOf(type)) {
      const key = member.kind === "literal" ? member.value : member;
      if (!distinct.has(key)) distinct.set(key, member);
    }
  }
  const members = [...distinct.values()];
  return members.length > 1 ? { kind: "union", members } : (members[0] ?? NEVER);
}

export function keepMembers(type: Type, keep: (member: Type) => boolean): Type {
  if (type.kind === "unknown") return type;
  const kept = membersOf(type).filter(keep);
  return kept.length === membersOf(type).length ? type : union(kept);
}

export function withoutNull(type: Type): Type {
  return keepMembers(type, (member) => member.kind !== "null");
}

export function isNullable(type: Type): boolean {
  return type.kind === "union" ? type.members.some(isNullable) : type.kind === "null";
}

export function isTableType(type: Type): type is MapType | RecordType {
  return type.kind === "map" || type.kind === "record";
}

export function isGroup(type: Type): type is RecordType & { origin: "group" } {
  return type.kind === "record" && type.origin === "group";
}

/** The strings that a record's `type` field may be, if it is a tag. */
export function tagsOf(type: Type): string[] {
  const tag = type.kind === "record" ? type.fields.get("type")?.type : undefined;
  const members = tag ? membersOf(tag) : [];
  return members.every((member) => member.kind === "literal") ? members.map((member) => member.value) : [];
}

/** What a value is at run time, whatever refines it. Ints and floats are both numbers. */
export function familyOf({ kind }: Type): string {
  if (kind === "int" || kind === "float") return "number";
  if (kind === "record") return "map";
  return kind === "literal" ? "string" : kind;
}
