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
  const [first] = value.parts;
  if (value.parts.length === 1 && typeof first === "object" && !first.escape) return { secret: first.reference };
  const parts = value.parts.map(
    (part): Json =>
      typeof part === "string" ? part : { secret: part.reference, ...(part.escape && { escape: [...part.escape] }) },
  );
  return { secret: parts };
}

/**
 * As `JSON.stringify(toJson(value), null, indent)`, but keys that look like integers keep their place too.
 * `depth` is for a value that is to stand inside another.
 */
export function stringifyJson(value: Value, indent = 0, depth = 0): string {
  return new JsonWriter(indent).write(value, depth);
}

const NEEDS_ESCAPE = /[^ !#-[\]-~]/;

function quoted(text: string): string {
  return NEEDS_ESCAPE.test(text) ? JSON.stringify(text) : `"${text}"`;
}

/** Joining a long collection as it goes lets its pieces die young. */
const PIECES_AT_ONCE = 4096;

class JsonWriter {
  private readonly margins: string[] = [];
  private readonly labels = new Map<string, string>();
  private readonly pieces: string[] = [];
  private text = "";

  constructor(private readonly indent: number) {}

  write(value: Value, depth: number): string {
    this.add(value, depth);
    return this.text + this.pieces.join("");
  }

  private margin(depth: number): string {
    this.margins[depth] ??= this.indent > 0 ? `\n${" ".repeat(this.indent * depth)}` : "";
    return this.margins[depth];
  }

  private label(key: string): string {
    let label = this.labels.get(key);
    if (label === undefined) {
      label = quoted(key) + (this.indent > 0 ? ": " : ":");
      this.labels.set(key, label);
    }
    return label;
  }

  private add(value: Value, depth: number): void {
    const { pieces } = this;
    if (typeof value === "string") pieces.push(quoted(value));
    else if (typeof value !== "object" || value === null) pieces.push(String(value));
    else if (isList(value)) {
      const inner = this.margin(depth + 1);
      let before = "[";
      for (const item of value) {
        pieces.push(before, inner);
        this.add(item, depth + 1);
        before = ",";
      }
      pieces.push(value.length > 0 ? this.margin(depth) : "[", "]");
    } else if (isMap(value)) {
      const inner = this.margin(depth + 1);
      let before = "{";
      for (const key of value.keys()) {
        pieces.push(before, inner, this.label(key));
        this.add(value.get(key) ?? null, depth + 1);
        before = ",";
      }
      pieces.push(value.size > 0 ? this.margin(depth) : "{", "}");
    } else pieces.push(JSON.stringify(scalarToJson(value), null, this.indent).replaceAll("\n", this.margin(depth)));
    if (pieces.length > PIECES_AT_ONCE) this.text += pieces.splice(0).join("");
  }
}
