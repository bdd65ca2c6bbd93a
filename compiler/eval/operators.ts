import { MAX_INT } from "../../lang/limits.ts";
import type { Arithmetic } from "../../lang/syntax.ts";
import { Duration, Percent, Secret, Size } from "../value.ts";
import { COST } from "./budget.ts";
import { Overlay } from "./maps.ts";
import { equal } from "./realize.ts";
import { asPlain, DocumentWithSecrets } from "./secret-text.ts";
import type { Site } from "./site.ts";
import { isLazyList, type Lazy, show, Table } from "./table.ts";
import { compareText, concatenate } from "./text.ts";

type Quantity = Size | Duration | Percent;

function isQuantity(value: Lazy): value is Quantity {
  return value instanceof Size || value instanceof Duration || value instanceof Percent;
}

function amountOf(quantity: Quantity): number {
  return quantity instanceof Size ? quantity.bytes : quantity instanceof Duration ? quantity.seconds : quantity.percent;
}

function calculate(operator: Arithmetic, a: number, b: number, whole: boolean, site: Site): number {
  if (operator === "/" && b === 0) site.fail("invalid", "division by zero");
  const result = operator === "+" ? a + b : operator === "-" ? a - b : operator === "*" ? a * b : a / b;
  if (!whole)
    return Number.isFinite(result) ? result + 0 : site.fail("invalid", "overflow: the result is too large for a float");
  const integers = Number.isInteger(a) && Number.isInteger(b);
  if (operator === "/" && integers) return (a - (a % b)) / b + 0;
  // 2^53 + 1 rounds to 2^53, so at the very edge only exact arithmetic can tell.
  const edge = Math.abs(result) === MAX_INT && integers && exactly(operator, BigInt(a), BigInt(b)) !== BigInt(result);
  if (Math.abs(result) > MAX_INT || edge) site.fail("invalid", "overflow: whole numbers are exact only up to 2^53");
  return Math.round(result) + 0;
}

function exactly(operator: Arithmetic, a: bigint, b: bigint): bigint {
  return operator === "+" ? a + b : operator === "-" ? a - b : a * b;
}

/** `float` is the checker's finding that the result is a float, even if both operands happen to be whole. */
export function arithmetic(operator: Arithmetic, a: Lazy, b: Lazy, float: boolean, site: Site): Lazy {
  if (typeof a === "number" && typeof b === "number") {
    return calculate(operator, a, b, !float && Number.isInteger(a) && Number.isInteger(b), site);
  }
  if (operator === "*" && typeof a === "number" && isQuantity(b)) return arithmetic("*", b, a, float, site);
  if (isQuantity(a)) {
    const alike = isQuantity(b) && a.constructor === b.constructor;
    if (alike && operator === "/")
      return Math.trunc(calculate("/", amountOf(a), amountOf(b), !(a instanceof Percent), site));
    const scales = operator === "*" || operator === "/";
    const operand = scales ? b : alike ? amountOf(b) : undefined;
    if (typeof operand === "number") {
      const amount = calculate(operator, amountOf(a), operand, !(a instanceof Percent), site);
      return a instanceof Size ? new Size(amount) : a instanceof Duration ? new Duration(amount) : new Percent(amount);
    }
  } else if (operator === "+" && isLazyList(a) && isLazyList(b)) {
    site.allowItems(a.length + b.length);
    return a.concat(b);
  } else if (operator === "+" && a instanceof Table && b instanceof Table) {
    return new Overlay([a, b], false, site);
  } else if (operator === "+" && [a, b].every((value) => typeof value === "string" || value instanceof Secret)) {
    return concatenate([a, b], site);
  }
  return site.fail("type", `\`${operator}\` cannot combine \`${show(a)}\` and \`${show(b)}\``);
}

/** Negative, zero or positive. */
export function compare(a: Lazy, b: Lazy, site: Site): number {
  if (typeof a === "number" && typeof b === "number") return a - b;
  if (typeof a === "string" && typeof b === "string") {
    if (a.length > 16) site.spend(Math.min(a.length, b.length) * COST.character);
    return compareText(a, b);
  }
  if (isQuantity(a) && isQuantity(b) && a.constructor === b.constructor) return amountOf(a) - amountOf(b);
  if (a instanceof DocumentWithSecrets || b instanceof DocumentWithSecrets)
    return compare(asPlain(a), asPlain(b), site);
  return site.fail("type", `cannot compare \`${show(a)}\` with \`${show(b)}\``);
}

const LONGEST_SEARCHED = 32;
/** In characters: enough for the name of any dataset or unit, and for most paths. */
const LONGEST_INDEXED = 256;

/** Long lists that have been searched. At the second search they are indexed, or a loop of `in` would be quadratic. */
const searched = new WeakMap<readonly Lazy[], Map<Lazy, number> | undefined>();

function positionsIn(list: readonly Lazy[], site: Site): ReadonlyMap<Lazy, number> | undefined {
  let positions = searched.get(list);
  if (positions) return positions;
  if (searched.has(list)) {
    site.spend(list.length * 3);
    positions = new Map();
    for (let index = list.length - 1; index >= 0; index--) {
      const item = list[index] ?? null;
      if (isSimple(item, LONGEST_INDEXED)) positions.set(item, index);
    }
  }
  searched.set(list, positions);
  return positions;
}

function isSimple(value: Lazy, longest: number): boolean {
  return value === null || (typeof value === "string" ? value.length <= longest : typeof value !== "object");
}

export function indexIn(list: readonly Lazy[], sought: Lazy, site: Site): number {
  const positions =
    list.length > LONGEST_SEARCHED && isSimple(sought, LONGEST_INDEXED) ? positionsIn(list, site) : undefined;
  if (positions) return positions.get(sought) ?? -1;
  const simple = isSimple(sought, 64);
  const index = simple ? list.indexOf(sought) : list.findIndex((item) => equal(item, sought, site));
  site.spend((index < 0 ? list.length : index) / (simple ? 8 : 1 / 8));
  return index;
}
