/** Finds the option that a value of the wrong type was most likely meant for. */

import { appendKey } from "../option-path.ts";
import * as t from "../types/type.ts";
import type { Target } from "./targets.ts";

const MOST_SUGGESTED = 3;

/** A field inside the target, or one beside it with a longer name. `takes` says whether a type admits the value. */
export function suggestOtherOption(
  { type, name }: Target,
  root: t.Type,
  takes: (type: t.Type) => boolean,
): string | undefined {
  if (!name) return undefined;
  const fitting = (owner: t.Type | undefined): string[] =>
    owner?.kind === "record" ? [...owner.fields].filter(([, field]) => takes(field.type)).map(([key]) => key) : [];

  const inside = fitting(t.withoutNull(type));
  const path = name.split(".");
  const own = path.pop()?.toLowerCase() ?? "";
  const found =
    inside.length > 0
      ? (inside.includes("enable") ? ["enable"] : inside).map((key) => appendKey(name, key))
      : fitting(path.reduce(typeAt, root))
          .filter((key) => key.toLowerCase() !== own && key.toLowerCase().endsWith(own))
          .map((key) => appendKey(path.join("."), key));
  if (found.length === 0 || found.length > MOST_SUGGESTED) return undefined;
  return `did you mean ${found.map((option) => `\`${option}\``).join(" or ")}?`;
}

function typeAt(owner: t.Type, key: string): t.Type {
  if (owner.kind === "map") return owner.item;
  return (owner.kind === "record" && owner.fields.get(key)?.type) || t.UNKNOWN;
}
