/** Whether one known scalar belongs to a type. The checker asks this of literals, and the merge of every value. */

import { didYouMean } from "../problem.ts";
import { Duration, Percent, type Scalar, Secret, Size } from "../value.ts";
import { describeType } from "./describe.ts";
import { type Meter, matchesPattern } from "./pattern.ts";
import { membersOf, type Type } from "./type.ts";

/** The member of `type` that the value belongs to. */
export function memberFor(value: Scalar, type: Type, meter?: Meter): Type | undefined {
  if (type.kind === "union") return type.members.find((member) => admits(member, value, meter));
  return admits(type, value, meter) ? type : undefined;
}

function admits(type: Type, value: Scalar, meter?: Meter): boolean {
  switch (type.kind) {
    case "string":
      if (typeof value !== "string") return false;
      if (type.flavour === "path") return value.startsWith("/") && !/\/\.\.(?:\/|$)|\0/.test(value);
      return !type.pattern || matchesPattern(type.pattern.source, value, type.pattern.trusted, meter);
    case "int":
    case "float":
      if (typeof value !== "number" || (type.kind === "int" && !Number.isInteger(value))) return false;
      return value >= (type.min ?? value) && value <= (type.max ?? value);
    case "bool":
      return typeof value === "boolean";
    case "literal":
      return value === type.value;
    case "null":
      return value === null;
    case "size":
      return value instanceof Size;
    case "duration":
      return value instanceof Duration;
    case "percent":
      return value instanceof Percent;
    case "secret":
      return value instanceof Secret || typeof value === "string";
    default:
      return type.kind === "unknown";
  }
}

const SIZE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"].map((unit, power) => ({ unit, scale: 1024 ** power }));
const DURATION_UNITS = Object.entries({ s: 1, m: 60, h: 3600, d: 86400 }).map(([unit, scale]) => ({ unit, scale }));

/** A scalar as it would be written, cut short if it is long. */
export function showScalar(value: Scalar): string {
  const withUnit = (amount: number, units: typeof SIZE_UNITS): string => {
    const best = units.findLast(({ scale }) => scale === 1 || (amount !== 0 && amount % scale === 0));
    return `${amount / (best?.scale ?? 1)}${best?.unit}`;
  };
  if (typeof value === "string") return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value);
  if (value instanceof Size) return withUnit(value.bytes, SIZE_UNITS);
  if (value instanceof Duration) return withUnit(value.seconds, DURATION_UNITS);
  if (value instanceof Percent) return `${value.percent}%`;
  if (!(value instanceof Secret)) return String(value);
  const [first] = value.parts;
  return value.parts.length === 1 && typeof first === "object"
    ? `secret("${first.reference}")`
    : "a string with a secret";
}

export const SECRET_HELP = "a secret never becomes a string; give it to an option of type `secret`";

/** Says why a scalar does not belong to a type. `subject` is what wanted it, such as "`app.port`". */
export function explainMisfit(
  subject: string,
  value: Scalar,
  type: Type,
): { message: string; help?: string | undefined } {
  const members = membersOf(type);
  const literals = members.flatMap((member) => (member.kind === "literal" ? [member.value] : []));
  const guess = typeof value === "string" ? didYouMean(value, literals, (found) => JSON.stringify(found)) : "";
  const message = `${subject} expects \`${describeType(type)}\`, found \`${showScalar(value)}\`${guess}`;
  return { message, help: members.map((member) => advise(value, member)).find(Boolean) };
}

function advise(value: Scalar, type: Type): string | undefined {
  if (value instanceof Secret) return type.kind === "string" ? SECRET_HELP : undefined;
  if (value === null) return "only a type that ends in `?` takes `null`";
  const text = typeof value === "string" ? value : undefined;
  switch (type.kind) {
    case "list": {
      const items = text === undefined ? [value] : itemsIn(text);
      const fit = items.every((item) => memberFor(item, type.item));
      return fit ? `write \`[${items.map(showScalar).join(", ")}]\`` : undefined;
    }
    case "secret":
      return "text is written in quotes";
    case "string":
      if (text === undefined) return "text is written in quotes";
      return type.flavour === "path" ? "a path starts with `/` and has no `..`" : undefined;
    case "int":
      if (text !== undefined && /^-?\d+$/.test(text)) return `drop the quotes: \`${text}\``;
      return typeof value === "number" && type.name
        ? `a ${type.name} is a whole number from ${type.min} to ${type.max}`
        : undefined;
    case "bool":
      return "write `true` or `false`, without quotes";
    case "size":
      return "a size has a unit and no quotes, as in `512MiB`";
    case "duration":
      return "a duration has a unit and no quotes, as in `30s` or `5m`";
    case "percent":
      return "a percent has no quotes, as in `100%`";
    default:
      return undefined;
  }
}

/** The items that text in place of a list most likely stands for: its words as a shell reads them, or one SSH key. */
function itemsIn(text: string): string[] {
  const words = /\sAAAA/.test(text) ? null : text.match(/(?:"[^"]*"|'[^']*'|\S)+/g);
  return words?.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2")) ?? [text];
}
