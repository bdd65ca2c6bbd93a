import type { Place } from "../problem.ts";
import { showScalar } from "../types/refinement.ts";
import type { Json, Scalar } from "../value.ts";

/** A value during evaluation: like a finished one, but its maps and records are computed key by key. */
export type Lazy = Scalar | readonly Lazy[] | Table;

/** A map, a record or a group of options. Reading one key evaluates nothing that only other keys need. */
export abstract class Table {
  abstract keys(): readonly string[];
  abstract has(key: string): boolean;
  abstract get(key: string): Lazy | undefined;

  /** Where a key is written, if that is one place. */
  placeOf(_key: string): Place | undefined {
    return undefined;
  }

  /** The table itself, unless it only stands in for one that is loaded on demand. */
  get resolved(): Table {
    return this;
  }

  /** The table as the built-in modules see it: with their own options where a user's hide them. */
  get forBuiltins(): Table {
    return this;
  }

  /** Fails if the table has a fault that no single key shows. */
  verify(): void {}

  /** Whether a key is left out when the table is evaluated whole. */
  omits(_key: string): boolean {
    return false;
  }
}

class JsonTable extends Table {
  constructor(private readonly object: { [key: string]: Json }) {
    super();
  }

  keys(): readonly string[] {
    return Object.keys(this.object).filter((key) => this.has(key));
  }

  has(key: string): boolean {
    return Object.hasOwn(this.object, key) && this.object[key] !== undefined;
  }

  get(key: string): Lazy | undefined {
    return this.has(key) ? fromJson(this.object[key] ?? null) : undefined;
  }
}

export function fromJson(json: Json): Lazy {
  if (Array.isArray(json)) return json.map(fromJson);
  return typeof json === "object" && json !== null ? new JsonTable(json) : json;
}

export function isLazyList(value: Lazy | undefined): value is readonly Lazy[] {
  return Array.isArray(value);
}

export function isScalar(value: Lazy): value is Scalar {
  return typeof value !== "object" || !(isLazyList(value) || value instanceof Table);
}

/** A value for a message, without evaluating any more of it. */
export function show(value: Lazy): string {
  if (isScalar(value)) return showScalar(value);
  return value instanceof Table ? "{ … }" : "[…]";
}
