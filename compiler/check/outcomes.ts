import { join } from "../types/relations.ts";
import type { Type } from "../types/type.ts";
import type { Facts } from "./environment.ts";

/** What is known where a condition holds, and where it does not. */
export interface Outcomes {
  whenTrue: Facts;
  whenFalse: Facts;
}

export const NO_FACTS: Facts = new Map();
export const NOTHING_LEARNED: Outcomes = { whenTrue: NO_FACTS, whenFalse: NO_FACTS };

export function flip({ whenTrue, whenFalse }: Outcomes): Outcomes {
  return { whenTrue: whenFalse, whenFalse: whenTrue };
}

export function both(first: Facts, second: Facts): Facts {
  return second.size === 0 ? first : new Map([...first, ...second]);
}

function either(first: Facts, second: Facts): Facts {
  const facts = new Map<string, Type>();
  for (const [path, type] of first) {
    const other = second.get(path);
    if (other) facts.set(path, join(type, other));
  }
  return facts;
}

/** The outcomes of `left && right`. */
export function conjoin(left: Outcomes, right: Outcomes): Outcomes {
  return {
    whenTrue: both(left.whenTrue, right.whenTrue),
    whenFalse: either(left.whenFalse, both(left.whenTrue, right.whenFalse)),
  };
}
