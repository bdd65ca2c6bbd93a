import { printDuration, printKey, printSize } from "../../lang/print.ts";
import { stringifyJson } from "../json.ts";
import { Duration, isList, isMap, Percent, Secret, Size, type Value } from "../value.ts";

const WIDEST = 100;
const MOST_ITEMS = 30;

function enclose(open: string, items: string[], close: string, margin: string | null): string {
  const shown = items.length > MOST_ITEMS ? [...items.slice(0, MOST_ITEMS), "…"] : items;
  const pad = open === "{" && items.length > 0 ? " " : "";
  const flat = open + pad + shown.join(", ") + pad + close;
  if (margin === null || (flat.length <= WIDEST && !flat.includes("\n"))) return flat;
  return [open, ...shown.map((item) => `${margin}  ${item},`), margin + close].join("\n");
}

/** A value much as it would be written, with what is long cut short. Without a `margin`, it stays on one line. */
export function showValue(value: Value, margin: string | null = ""): string {
  const inner = (item: Value): string => showValue(item, margin === null ? null : `${margin}  `);
  if (isList(value)) return enclose("[", value.map(inner), "]", margin);
  if (isMap(value)) {
    const filled = [...value].filter(([, item]) => !isVacant(item));
    return enclose(
      "{",
      filled.map(([key, item]) => `${printKey(key)} = ${inner(item)}`),
      "}",
      margin,
    );
  }
  if (value instanceof Size) return printSize(value.bytes);
  if (value instanceof Duration) return printDuration(value.seconds);
  if (value instanceof Percent) return `${value.percent}%`;
  if (value instanceof Secret) {
    const parts = value.parts.map((part) =>
      typeof part === "string" ? inner(part) : `secret(${inner(part.reference)})`,
    );
    return parts.join(" + ");
  }
  return stringifyJson(typeof value === "string" && value.length > WIDEST ? `${value.slice(0, WIDEST)}…` : value);
}

function isVacant(value: Value): boolean {
  return value === null || (isList(value) && value.length === 0);
}
