import { isAbsolute, relative, resolve, sep } from "node:path";
import { toJson } from "../../compiler/json.ts";
import { isList, isMap, Secret, type SecretReference, type Value } from "../../compiler/value.ts";
import type { SecretText } from "../system/index.ts";

/** An option of type `secret`: plain text, one reference, or text with references in it. */
export type SecretValue = string | { secret: string } | SecretText;

export function secretText(value: SecretValue): SecretText {
  if (typeof value === "string") return { secret: [value] };
  return { secret: typeof value.secret === "string" ? [{ secret: value.secret }] : value.secret };
}

/**
 * A value in its JSON form, but with the file that a secret names made relative to `hostFolder`. `System` then
 * need not say which module wrote the name, and is the same wherever the repository is checked out.
 */
export function plainData(value: Value, hostFolder: string): unknown {
  if (value === null || typeof value !== "object") return value;
  if (isList(value)) return value.map((item) => plainData(item, hostFolder));
  if (isMap(value)) return plainObject(value, hostFolder);
  if (!(value instanceof Secret)) return toJson(value);
  return toJson(new Secret(value.parts.map((part) => (typeof part === "string" ? part : rebase(part, hostFolder)))));
}

function plainObject(map: ReadonlyMap<string, Value>, hostFolder: string): object {
  // `fromEntries` is slow, but it defines its keys, so `__proto__` is a key like any other.
  const object: Record<string, unknown> = map.has("__proto__") ? Object.fromEntries(map) : {};
  map.forEach((item, key) => {
    object[key] = plainData(item, hostFolder);
  });
  return object;
}

function rebase(secret: SecretReference, hostFolder: string): SecretReference {
  const [, scheme, file, key = ""] =
    /^(sops):([^#]+)(#.*)$/s.exec(secret.reference) ?? /^(file|age|sops):(.+)$/s.exec(secret.reference) ?? [];
  if (file === undefined || isAbsolute(file) || file.startsWith("~/")) return secret;
  const name = relative(hostFolder, resolve(secret.directory, file)).replaceAll(sep, "/");
  return { ...secret, reference: `${scheme}:${name}${key}`, directory: resolve(hostFolder) };
}
