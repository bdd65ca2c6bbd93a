/** Evaluating values all the way down: to finish them, and to compare them. */

import { MAX_NESTING, TOO_DEEP } from "../../lang/limits.ts";
import { toJson } from "../json.ts";
import type { Problem } from "../problem.ts";
import { isList, isMap, Secret, type Value } from "../value.ts";
import { COST } from "./budget.ts";
import { attemptAll, Failure, fail, setAside } from "./failure.ts";
import { asPlain, DocumentWithSecrets } from "./secret-text.ts";
import type { Payer } from "./site.ts";
import { isLazyList, isScalar, type Lazy } from "./table.ts";

/** The finished value, or every independent failure inside it. A part that appears twice is paid for twice. */
export function realize(value: Lazy, payer: Payer, depth = 0): Value {
  if (isScalar(value)) {
    if (typeof value === "string" && value.length > 64) payer.spend(value.length * COST.character);
    else if (value instanceof Secret) payer.spend(value.parts.length);
    return value;
  }
  if (depth > MAX_NESTING) fail({ code: "limit", message: `a value with ${TOO_DEEP}`, places: [payer.place()] });
  if (isLazyList(value)) {
    payer.spend(COST.finishing + value.length * 2);
    // A list of small scalars is finished as it is.
    return value.every(isSmallScalar) ? (value as Value[]) : realizeItems(value, payer, depth + 1);
  }
  const keys = value.keys();
  payer.spend(COST.finishing * 2 + keys.length * 8);
  const map = new Map<string, Value>();
  let problems: Set<Problem> | undefined;
  // The extra iteration verifies the table, so that its faults are reported together with those of its keys.
  for (let index = -1; index < keys.length; index++) {
    try {
      const key = index < 0 ? undefined : keys[index];
      if (key === undefined) value.verify();
      else if (!value.omits(key)) map.set(key, realize(value.get(key) ?? null, payer, depth + 1));
    } catch (error) {
      problems ??= new Set();
      if (!setAside(error, problems)) break;
    }
  }
  if (problems) throw new Failure([...problems]);
  return map;
}

function isSmallScalar(item: Lazy): boolean {
  return typeof item === "string" ? item.length <= 64 : typeof item !== "object";
}

function realizeItems(items: readonly Lazy[], payer: Payer, depth: number): Value[] {
  return attemptAll(items, (item) => realize(item, payer, depth));
}

/** A key that two values share exactly if they are equal. The order of a map's keys does not count. */
export function identityOf(value: Lazy, payer: Payer): unknown {
  if (value instanceof DocumentWithSecrets) return identityOf(value.asText(), payer);
  if (typeof value === "string") return value.startsWith("\0") ? `\0${JSON.stringify(value)}` : value;
  return typeof value !== "object" || value === null ? value : `\0${print(realize(value, payer))}`;
}

function print(value: Value): string {
  if (isList(value)) return `[${value.map(print).join()}]`;
  if (isMap(value))
    return `{${Array.from(value, ([key, item]) => JSON.stringify(key) + print(item))
      .sort()
      .join()}}`;
  if (value instanceof DocumentWithSecrets) return print(value.asText());
  if (value instanceof Secret) return `<${JSON.stringify(toJson(value))}>`;
  return JSON.stringify(value);
}

export function equal(a: Lazy, b: Lazy, payer: Payer): boolean {
  if (typeof a === "string" && a.length > 64) payer.spend(a.length * COST.character);
  if (a === null || b === null) return a === b;
  if (typeof a !== "object" || typeof b !== "object") return asPlain(a) === asPlain(b);
  if (isLazyList(a) && isLazyList(b) && a.length !== b.length) return false;
  return identityOf(a, payer) === identityOf(b, payer);
}

/** The first of each repeat. */
export function withoutRepeats(items: readonly Lazy[], payer: Payer): readonly Lazy[] {
  if (items.length < 2) return items;
  payer.spend(items.length * 3);
  const seen = new Set<unknown>();
  return items.filter((item) => seen.size < seen.add(identityOf(item, payer)).size);
}
