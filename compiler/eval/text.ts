import { MAX_ITEMS, MAX_STRING_BYTES } from "../../lang/limits.ts";
import { Duration, Percent, Secret, type SecretReference, Size } from "../value.ts";
import { derivedFrom } from "./secret-text.ts";
import type { Site } from "./site.ts";
import type { Lazy } from "./table.ts";

function textOf(value: Lazy, site: Site): string {
  if (typeof value === "string") return value;
  if (typeof value === "number" || typeof value === "boolean") return String(value);
  if (value instanceof Size) return String(value.bytes);
  if (value instanceof Duration) return String(value.seconds);
  if (value instanceof Percent) return `${value.percent}%`;
  return site.mistyped("something that can be written as text", value);
}

/** Writes values one after another, as `${…}` does. The result is a secret if any of them is. */
export function concatenate(values: readonly Lazy[], site: Site, separator = ""): string | Secret {
  const result = concatenateParts(values, site, separator);
  return typeof result === "string"
    ? result
    : derivedFrom(values, result, (plain) => concatenate(plain, site, separator));
}

function concatenateParts(values: readonly Lazy[], site: Site, separator: string): string | Secret {
  let parts: (string | SecretReference)[] | undefined;
  let text = "";
  let length = 0;
  for (let index = 0; index < values.length; index++) {
    const value = values[index] ?? null;
    if (!(value instanceof Secret)) {
      const piece = textOf(value, site);
      const gap = index > 0 ? separator : "";
      length += gap.length + piece.length;
      if (length > MAX_STRING_BYTES) site.allowLength(length);
      text += gap + piece;
      continue;
    }
    for (const piece of index > 0 && separator ? [separator, ...value.parts] : value.parts) {
      length += typeof piece === "string" ? piece.length : piece.reference.length;
      if (length > MAX_STRING_BYTES) site.allowLength(length);
      if (typeof piece === "string") text += piece;
      else {
        parts ??= [];
        if (text) parts.push(text);
        if (parts.push(piece) > MAX_ITEMS) site.allowItems(parts.length);
        text = "";
      }
    }
  }
  site.allowLength(length);
  site.spend(values.length + (parts?.length ?? 0));
  if (!parts) return site.allowBytes(text);
  return new Secret(text ? [...parts, text] : parts);
}

/** Orders strings by code point. `<` on its own goes by UTF-16 unit, which misplaces the characters past U+FFFF. */
export function compareText(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let index = 0; index < shared; index++) {
    if (a.charCodeAt(index) !== b.charCodeAt(index)) return (a.codePointAt(index) ?? 0) - (b.codePointAt(index) ?? 0);
  }
  return a.length - b.length;
}

const SURROGATE = /[\ud800-\udfff]/;

function widthAt(text: string, offset: number): number {
  return (text.codePointAt(offset) ?? 0) > 0xffff ? 2 : 1;
}

export function countCharacters(text: string): number {
  if (!SURROGATE.test(text)) return text.length;
  let count = 0;
  for (let offset = 0; offset < text.length; offset += widthAt(text, offset)) count++;
  return count;
}

/** As `slice`, counting code points. */
export function sliceCharacters(text: string, from: number, to: number): string {
  if (!SURROGATE.test(text)) return text.slice(from, to);
  const count = countCharacters(text);
  const offsetOf = (index: number): number => {
    let offset = 0;
    for (let left = index < 0 ? count + index : index; left > 0 && offset < text.length; left--)
      offset += widthAt(text, offset);
    return offset;
  };
  return text.slice(offsetOf(from), offsetOf(to));
}
