/** How two types relate: whether one fits the other, and what covers both. */

import * as t from "./type.ts";

/** Pairs already compared. Types may be recursive, and may share parts many times over. */
class Pairs<T> {
  private readonly rows = new Map<t.Type, Map<t.Type, T>>();

  get(a: t.Type, b: t.Type): T | undefined {
    return this.rows.get(a)?.get(b);
  }

  set(a: t.Type, b: t.Type, value: T): T {
    this.rows.set(a, (this.rows.get(a) ?? new Map<t.Type, T>()).set(b, value));
    return value;
  }
}

/**
 * Whether a value of type `from` may be given where `to` is wanted. Refinements (ranges, patterns, sets of strings)
 * only need to be possible here; the value itself is checked when it is known. A record may lack fields, which
 * another definition or a default can supply.
 */
export function fits(from: t.Type, to: t.Type, seen?: Pairs<boolean>): boolean {
  if (from === to || from.kind === "unknown" || from.kind === "never" || to.kind === "unknown") return true;
  if (from.kind === "union") {
    if (from.isAny) return true;
    const literals = from.members.filter((member) => member.kind === "literal");
    if (literals.length > 0 && !literals.some((member) => fits(member, to, seen))) return false;
    return from.members.every((member) => member.kind === "literal" || fits(member, to, seen));
  }
  switch (to.kind) {
    case "union":
      return to.members.some((member) => fits(from, member, seen));
    case "float":
      return from.kind === "float" || from.kind === "int";
    case "literal":
      return from.kind === "literal" ? from.value === to.value : from.kind === "string";
    case "string":
      return t.familyOf(from) === "string";
    case "secret":
      return from.kind === "secret" || t.familyOf(from) === "string";
    case "list":
    case "map":
    case "record": {
      const pairs = seen ?? new Pairs<boolean>();
      const known = pairs.get(from, to);
      if (known !== undefined) return known;
      pairs.set(from, to, true);
      return pairs.set(from, to, contentsFit(from, to, pairs));
    }
    default:
      return from.kind === to.kind;
  }
}

function contentsFit(from: t.Type, to: t.ListType | t.MapType | t.RecordType, seen: Pairs<boolean>): boolean {
  if (to.kind === "list") return from.kind === "list" && fits(from.item, to.item, seen);
  if (from.kind === "map") return to.kind === "map" && fits(from.item, to.item, seen);
  if (from.kind !== "record") return false;
  return [...from.fields].every(([name, field]) => {
    const wanted = to.kind === "map" ? to.item : to.fields.get(name)?.type;
    return wanted !== undefined && fits(field.type, wanted, seen);
  });
}

/** Whether a value of one type could equal a value of the other. */
export function overlaps(a: t.Type, b: t.Type, depth = 0): boolean {
  if ([a, b].some(({ kind }) => kind === "unknown" || kind === "never") || depth > 3) return true;
  const family = (type: t.Type): string => (type.kind === "secret" ? "string" : t.familyOf(type));
  return t.membersOf(a).some((left) =>
    t.membersOf(b).some((right) => {
      if (left.kind === "literal" && right.kind === "literal") {
        return left.value === right.value || (left.inferred === true && right.inferred === true);
      }
      if (left.kind === "list" && right.kind === "list") return overlaps(left.item, right.item, depth + 1);
      return family(left) === family(right);
    }),
  );
}

const MOST_SHAPES = 32;

/** The type of a value that is one of two things, as in a list's items or the branches of an `if`. */
export function join(a: t.Type, b: t.Type, seen?: Pairs<t.Type>): t.Type {
  if (a === b || b.kind === "never") return a;
  if (a.kind === "never") return b;
  if (a.kind === "unknown" || b.kind === "unknown") return t.UNKNOWN;
  if (t.isAny(a) || t.isAny(b)) return t.ANY;
  const pairs = seen ?? new Pairs<t.Type>();
  const known = pairs.get(a, b);
  if (known) return known;
  pairs.set(a, b, t.UNKNOWN);
  const members = [...t.membersOf(a)];
  for (const next of t.membersOf(b)) {
    const absorbed = members.some((member, index) => {
      const both = joinAlike(member, next, pairs);
      if (both) members[index] = both;
      return both !== undefined;
    });
    if (!absorbed) members.push(next);
  }
  // A literal with this many shapes of record is data. Its uses are checked when they run.
  return pairs.set(a, b, members.filter(t.isTableType).length > MOST_SHAPES ? t.UNKNOWN : t.union(members));
}

export function joinAll(types: Iterable<t.Type>): t.Type {
  let joined = t.NEVER;
  for (const type of types) joined = join(joined, type);
  return joined;
}

/** One type that covers both, or nothing if they must stay apart in a union. */
function joinAlike(a: t.Type, b: t.Type, seen: Pairs<t.Type>): t.Type | undefined {
  if (a === b) return a;
  if (t.familyOf(a) !== t.familyOf(b)) return undefined;
  if (a.kind === "literal" && b.kind === "literal") {
    if (a.value === b.value) return a.inferred ? a : b;
    return a.inferred || b.inferred ? t.STRING : undefined;
  }
  if (t.familyOf(a) === "string") return t.STRING;
  if (t.familyOf(a) === "number") return a.kind === "int" && b.kind === "int" ? t.INT : t.FLOAT;
  if (a.kind === "list" && b.kind === "list") return new t.ListType(join(a.item, b.item, seen));
  if (a.kind === "map" && b.kind === "map") return new t.MapType(join(a.item, b.item, seen));
  if (a.kind !== "record" || b.kind !== "record") return t.isTableType(a) ? undefined : a;
  if (a.origin !== "inferred" || b.origin !== "inferred" || a.fields.size !== b.fields.size) return undefined;
  const fields = new Map<string, t.Field>();
  for (const [name, field] of a.fields) {
    const other = b.fields.get(name);
    if (!other) return undefined;
    fields.set(name, new t.Field(join(field.type, other.type, seen)));
  }
  return { kind: "record", origin: "inferred", fields };
}

/** The type of `a + b`. With `levels`, that of `merge(a, b)`, as far down as that. */
export function overlay(a: t.MapType | t.RecordType, b: t.MapType | t.RecordType, levels = 0): t.Type {
  if (a.kind === "map" || b.kind === "map") return new t.MapType(join(itemOf(a), itemOf(b)));
  const fields = new Map(Array.from(a.fields, ([name, field]) => [name, new t.Field(() => field.type)]));
  for (const [name, { type }] of b.fields) {
    const under = levels > 0 ? a.fields.get(name)?.type : undefined;
    const merged = (): t.Type => {
      if (!under || ![under, type].every((each) => t.membersOf(each).some(t.isTableType))) return type;
      return levels > 1 && t.isTableType(under) && t.isTableType(type) ? overlay(under, type, levels - 1) : t.UNKNOWN;
    };
    fields.set(name, new t.Field(merged));
  }
  return { kind: "record", origin: "inferred", fields };
}

/** What iterating over a map or record gives. */
export function itemOf(table: t.MapType | t.RecordType): t.Type {
  return table.kind === "map" ? table.item : joinAll(Array.from(table.fields.values(), (field) => field.type));
}
