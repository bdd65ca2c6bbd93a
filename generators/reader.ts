import type { Host } from "../compiler/index.ts";
import { isMap, type Value } from "../compiler/value.ts";

/** `host.get`, but what lies inside a map that it has already given is taken from there, and not finished again. */
export function rememberingReader(host: Host): (path: readonly string[]) => Value {
  const known = new Map<string, Value>();
  return (path) => {
    let name = "";
    let value: Value | undefined;
    for (const key of path) {
      name += `${key.length}:${key}`;
      value = value !== undefined && isMap(value) ? value.get(key) : known.get(name);
    }
    if (value === undefined) {
      value = host.get(path);
      known.set(name, value);
    }
    return value;
  };
}
