/**
 * Stands in for lodash in the bundle, as far as Chevrotain uses it: no shorthand iteratees, deep paths or early exits.
 * The real one is half of what it costs to load Chevrotain and to construct the parser.
 */

type Collection<T> = readonly T[] | Readonly<Record<string, T>> | null | undefined;
type Visitor<T, R> = (item: T, key: number | string) => R;
type List<T> = readonly T[] | null | undefined;

export const { assign } = Object;
export const isArray = (value: unknown): value is readonly unknown[] => Array.isArray(value);
export const isFunction = (value: unknown): boolean => typeof value === "function";
export const isObject = (value: unknown): boolean => Object(value) === value;
export const isRegExp = (value: unknown): boolean => value instanceof RegExp;
export const isString = (value: unknown): boolean => typeof value === "string";
export const isUndefined = (value: unknown): boolean => value === undefined;
export const identity = <T>(value: T): T => value;
export const noop = (): void => {};
export const upperFirst = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

export const has = (object: object | null | undefined, key: string): boolean =>
  object !== undefined && object !== null && Object.hasOwn(object, key);
export const keys = (object: object | null | undefined): string[] => Object.keys(object ?? {});
export const values = <T>(items: Collection<T>): T[] => Object.values(items ?? {});
export const clone = (value: object): object => (isArray(value) ? value.slice() : { ...value });
export const defaults = (own: object | undefined, fallback: object): object => ({
  ...fallback,
  ...pickBy({ ...own }, (value) => value !== undefined),
});

export function pickBy<T>(object: Record<string, T>, test: (item: T) => boolean): Record<string, T> {
  const picked: Record<string, T> = {};
  for (const key in object) if (test(object[key] as T)) picked[key] = object[key] as T;
  return picked;
}

const listOf = <T>(items: Collection<T>): readonly T[] => (isArray(items) ? items : values(items));

export function map<T, R>(items: Collection<T>, visit: Visitor<T, R>): R[] {
  return isArray(items) ? items.map(visit) : Object.entries(items ?? {}).map(([key, item]) => visit(item, key));
}

export function forEach<T>(items: Collection<T>, visit: Visitor<T, unknown>): void {
  if (isArray(items)) items.forEach(visit);
  else map(items, visit);
}

export function reduce<T>(
  items: Collection<T>,
  step: (sum: T, item: T, key: number | string) => T,
  ...start: [] | [T]
): T | undefined {
  let [sum] = start;
  let started = start.length > 0;
  forEach(items, (item, key) => {
    sum = started ? step(sum as T, item, key) : item;
    started = true;
  });
  return sum;
}

export function groupBy<T>(items: Collection<T>, keyOf: (item: T) => string): Record<string, T[]> {
  const groups: Record<string, T[]> = Object.create(null);
  for (const item of listOf(items)) groups[keyOf(item)] = [...(groups[keyOf(item)] ?? []), item];
  return groups;
}

export const isEmpty = <T>(items: Collection<T>): boolean => listOf(items).length === 0;
export const every = <T>(items: Collection<T>, test: Visitor<T, unknown>): boolean => listOf(items).every(test);
export const some = <T>(items: Collection<T>, test: Visitor<T, unknown>): boolean => listOf(items).some(test);
export const find = <T>(items: Collection<T>, test: Visitor<T, unknown>): T | undefined => listOf(items).find(test);
export const filter = <T>(items: Collection<T>, test: Visitor<T, unknown>): T[] => listOf(items).filter(test);
export const reject = <T>(items: Collection<T>, test: (item: T) => unknown): T[] =>
  filter(items, (item) => !test(item));
export const includes = <T>(items: Collection<T>, item: T): boolean => listOf(items).includes(item);
export const flatMap = <T, R>(items: Collection<T>, visit: Visitor<T, R[]>): R[] => map(items, visit).flat();

export const first = <T>(items: List<T>): T | undefined => items?.[0];
export const last = <T>(items: List<T>): T | undefined => items?.at(-1);
export const indexOf = <T>(items: List<T>, item: T): number => listOf(items).indexOf(item);
export const drop = <T>(items: List<T>, count = 1): T[] => listOf(items).slice(count);
export const dropRight = <T>(items: List<T>): T[] => listOf(items).slice(0, -1);
export const compact = <T>(items: List<T>): T[] => listOf(items).filter(Boolean);
export const flatten = <T>(items: List<T[]>): T[] => listOf(items).flat();
export const uniq = <T>(items: List<T>): T[] => [...new Set(items)];
export const difference = <T>(items: List<T>, others: List<T>): T[] => reject(items, (item) => includes(others, item));
