import { Duration, isList, isMap, type Json, Percent, type Scalar, Secret, Size, type Value } from "./value.ts";

/** A size is bytes, a duration seconds, a percent `"100%"`, and a secret `{"secret": …}`. */
export function toJson(value: Value): Json {
  if (isList(value)) return value.map(toJson);
  // `fromEntries` defines its keys, so `__proto__` is a key like any other.
  if (isMap(value)) return Object.fromEntries(Array.from(value, ([key, item]) => [key, toJson(item)]));
  return scalarToJson(value);
}

function scalarToJson(value: Scalar): Json {
  if (value instanceof Size) return value.bytes;
  if (value instanceof Duration) return value.seconds;
  if (value instanceof Percent) return `${value.percent}%`;
  if (!(value instanceof Secret)) return value;
  const parts = value.parts.map((part): Json => (typeof part === "string" ? part : { secret: part.reference }));
  return parts.length === 1 && parts[0] ? parts[0] : { secret: parts };
}

/** As `JSON.stringify(toJson(value), null, indent)`, but keys that look like integers keep their place too. */
export function stringifyJson(value: Value, indent = 0): string {
  const step = " ".repeat(indent);
  const colon = indent > 0 ? ": " : ":";
  const write = (item: Value, margin: string): string => {
    if (typeof item !== "object" || item === null) return JSON.stringify(item);
    const inner = margin + step;
    if (isList(item)) {
      if (item.length === 0) return "[]";
      return `[${inner}${item.map((element) => write(element, inner)).join(`,${inner}`)}${margin}]`;
    }
    if (!isMap(item)) return JSON.stringify(scalarToJson(item), null, indent).replaceAll("\n", margin);
    const entries: string[] = [];
    for (const [key, element] of item) entries.push(JSON.stringify(key) + colon + write(element, inner));
    return entries.length === 0 ? "{}" : `{${inner}${entries.join(`,${inner}`)}${margin}}`;
  };
  return write(value, indent > 0 ? "\n" : "");
}
