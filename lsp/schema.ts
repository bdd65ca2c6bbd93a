/** What the declared types say about a cursor's place. */

import { briefType, defaultOf } from "../compiler/inspect/options.ts";
import { type Field, isGroup, membersOf, type Type, tagsOf } from "../compiler/types/type.ts";
import { type Cursor, ITEM } from "../lang/cursor.ts";

/** The types that the cursor's path may have. A block's tag chooses among those of a union. */
export function typesAt(root: Type, { path, tags }: Pick<Cursor, "path" | "tags">): Type[] {
  let types: Type[] = [root];
  for (const [index, step] of path.entries()) {
    const inner = types.flatMap((type): Type | Type[] => {
      if (type.kind === "list") return typeof step === "string" ? [] : type.item;
      if (step === ITEM) return [];
      return type.kind === "map" ? type.item : type.kind === "record" ? (type.fields.get(step ?? "")?.type ?? []) : [];
    });
    const all = inner.flatMap((type) => [...membersOf(type)]);
    const tagged = all.filter((type) => path[index + 1] !== "type" && tagsOf(type).includes(tags.get(index + 1) ?? ""));
    types = tagged.length > 0 ? tagged : all;
  }
  return types;
}

export function fieldsAt(root: Type, cursor: Pick<Cursor, "path" | "tags">): Map<string, Field> {
  return new Map(typesAt(root, cursor).flatMap((type) => (type.kind === "record" ? [...type.fields] : [])));
}

export function signatureOf(field: Field): string {
  if (isGroup(field.type)) return `{ ${[...field.type.fields.keys()].join(", ")} }`;
  const value = defaultOf(field);
  return briefType(field.type) + (value ? ` = ${value}` : "");
}
