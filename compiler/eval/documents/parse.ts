import { MAX_NESTING } from "../../../lang/limits.ts";
import type { Json } from "../../value.ts";
import * as libraries from "../libraries.cjs";
import type { Site } from "../site.ts";
import { fromJson, type Lazy } from "../table.ts";

const COST_PER_CHARACTER = 1;

/** An alias may lead back to where it stands, and YAML has values that the language lacks. */
function checked(value: unknown, depth: number, site: Site): Json {
  site.spend(1);
  if (depth > MAX_NESTING) site.fail("limit", `this YAML is nested more than ${MAX_NESTING} deep`);
  if (Array.isArray(value)) return value.map((item) => checked(item, depth + 1, site));
  if (value === null || typeof value === "string" || typeof value === "boolean") return value;
  if (typeof value === "number" && Number.isFinite(value)) return value;
  if (typeof value !== "object" || Object.getPrototypeOf(value) !== Object.prototype)
    return site.fail("invalid", `this YAML has the value ${String(value)}, for which there is no type`);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, checked(item, depth + 1, site)]));
}

export function parseYaml(text: string, site: Site): Lazy {
  site.spend(text.length * COST_PER_CHARACTER);
  let value: unknown;
  try {
    value = libraries.yaml().parse(text, { merge: true, logLevel: "error" });
  } catch (error) {
    const [reason = ""] = (error instanceof Error ? error.message : "").split(":\n");
    return site.fail("invalid", `this is not YAML: ${reason}`);
  }
  return fromJson(checked(value ?? null, 0, site));
}
