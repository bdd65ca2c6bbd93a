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

/** Joining as it goes lets the pieces of a large document die young. */
const CHUNKS_AT_ONCE = 4096;

/** As `JSON.stringify(toJson(value), null, indent)`, but keys that look like integers keep their place too. */
export function stringifyJson(value: Value, indent = 0): string {
  const step = " ".repeat(indent);
  const colon = indent > 0 ? ": " : ":";
  const labels = new Map<string, string>();
  const chunks: string[] = [];
  const write = (item: Value, margin: string): void => {
    if (typeof item !== "object" || item === null) {
      chunks.push(JSON.stringify(item));
      return;
    }
    const inner = margin + step;
    const between = `,${inner}`;
    let before = inner;
    if (isList(item)) {
      chunks.push("[");
      for (const element of item) {
        chunks.push(before);
        write(element, inner);
        before = between;
      }
      chunks.push(item.length > 0 ? margin : "", "]");
    } else if (isMap(item)) {
      chunks.push("{");
      for (const [key, element] of item) {
        if (!labels.has(key)) labels.set(key, JSON.stringify(key) + colon);
        chunks.push(before, labels.get(key) ?? "");
        write(element, inner);
        before = between;
      }
      chunks.push(item.size > 0 ? margin : "", "}");
    } else chunks.push(JSON.stringify(scalarToJson(item), null, indent).replaceAll("\n", margin));
    if (chunks.length > CHUNKS_AT_ONCE) text += chunks.splice(0).join("");
  };
  let text = "";
  write(value, indent > 0 ? "\n" : "");
  return text + chunks.join("");
}
