import type { ConditionalItem, Expression, NumberLiteral } from "../lang/syntax.ts";
import { Duration, Percent, type Scalar, Size } from "./value.ts";

export function numberValue({ unit, value }: NumberLiteral): Scalar {
  if (unit === "size") return new Size(value);
  if (unit === "duration") return new Duration(value);
  return unit === "percent" ? new Percent(value) : value;
}

/** The value of an expression that is one literal. */
export function literalValue(node: Expression | ConditionalItem): Scalar | undefined {
  if (node.kind === "number") return numberValue(node);
  return node.kind === "string" || node.kind === "constant" ? node.value : undefined;
}
