/** The declared options, with the fields inside them, as a flat list. */

import type { Span } from "../../lang/diagnostic.ts";
import { appendKey } from "../option-path.ts";
import { describeType } from "../types/describe.ts";
import { type Field, isGroup, isTableType, membersOf, type Type, tagsOf } from "../types/type.ts";

export interface OptionEntry {
  /** With NAME for a map's key, and `[]` for a list's item. */
  path: string;
  type: string;
  /** As it is written in the declaration. */
  default: string | null;
  doc: string | null;
  /** It, or the option that it is in, is computed from others. */
  computed?: true;
  /** For a field of one member of a union: what `type` is then. */
  variant?: string;
  /** Where the fields of its type are listed, if that is elsewhere. */
  sameAs?: string;
  declared: Span;
}

/** Like `describeType`, but a record is not spelled out, as its fields are listed after it. */
export function briefType(type: Type): string {
  if ("name" in type && type.name) return type.name;
  if (type.kind === "record") return "{ … }";
  if (type.kind === "map") return `map<${briefType(type.item)}>`;
  if (type.kind === "list") return `${type.isSet ? "set" : "list"}<${briefType(type.item)}>`;
  if (type.kind !== "union" || !type.members.some(isTableType)) return describeType(type);
  const rest = type.members.filter(({ kind }) => kind !== "null");
  const isContent = rest.length > 1 && rest.every((member) => tagsOf(member).length > 0);
  const text = isContent ? "{ type, … }" : rest.map(briefType).join(" | ");
  return rest.length < type.members.length ? `${text}?` : text;
}

export function defaultOf({ declaration }: Field): string | null {
  const node = declaration?.default;
  return node ? declaration.module.text.slice(node.start, node.end).replace(/\s*\n\s*/g, " ") : null;
}

interface Pending {
  path: string;
  field: Field;
  variant?: string | undefined;
  isInComputed?: boolean;
}

/** The records within a type, each with the steps that lead to it. */
function recordsIn(type: Type, path: string, depth = 0): { path: string; record: Type & { kind: "record" } }[] {
  if (depth > 8) return [];
  return membersOf(type).flatMap((member) => {
    if (member.kind === "map") return recordsIn(member.item, `${path}.NAME`, depth + 1);
    if (member.kind === "list") return recordsIn(member.item, `${path}[]`, depth + 1);
    return member.kind === "record" ? [{ path, record: member }] : [];
  });
}

function declaredIn(group: Type, path: string): Pending[] {
  if (!isGroup(group)) return [];
  return [...group.fields].flatMap(([name, field]) =>
    isGroup(field.type) ? declaredIn(field.type, appendKey(path, name)) : { path: appendKey(path, name), field },
  );
}

function isForUsers({ field, isInComputed }: Pending): boolean {
  return !isInComputed && !field.declaration?.computed;
}

/** A type that several options have is listed at the shallowest of them. */
export function listOptions(root: Type): OptionEntry[] {
  const queue = declaredIn(root, "").sort((a, b) => a.path.split(".").length - b.path.split(".").length);
  const listed = new Map<unknown, string>();
  const entries = new Map<Pending, OptionEntry>();
  const inside = new Map<Pending, Pending[]>();
  const tops = queue.toSorted((a, b) => (a.path < b.path ? -1 : 1));
  // Computed options come last, so that a type is listed at one that the reference has.
  const next = (): Pending | undefined => queue.splice(Math.max(0, queue.findIndex(isForUsers)), 1)[0];
  for (let pending = next(); pending; pending = next()) {
    const { path, field, variant } = pending;
    if (!field.declaration) continue;
    const { module, start, end, doc = null } = field.declaration;
    const computed = field.declaration.computed || pending.isInComputed === true;
    const entry: OptionEntry = {
      ...{ path, type: briefType(field.type), default: defaultOf(field), doc },
      ...(computed && { computed }),
      ...(variant && { variant }),
      declared: module.span(start, end),
    };
    entries.set(pending, entry);
    const fields = recordsIn(field.type, path).flatMap(({ path: inner, record }, _, all): Pending[] => {
      const known = listed.get(record.fields);
      if (known) entry.sameAs = known;
      else listed.set(record.fields, inner);
      const tag = all.length > 1 ? tagsOf(record).join(" or ") : variant;
      return known
        ? []
        : [...record.fields].map(([name, field]) => ({
            path: appendKey(inner, name),
            field,
            variant: tag,
            isInComputed: computed,
          }));
    });
    inside.set(pending, fields);
    queue.push(...fields);
  }
  const flatten = (pending: Pending): OptionEntry[] => {
    const entry = entries.get(pending);
    return entry ? [entry, ...(inside.get(pending) ?? []).flatMap(flatten)] : [];
  };
  return tops.flatMap(flatten);
}
