/** The one line that `why` starts with. */

import type { Line, Reason } from "../compiler/inspect/why.ts";
import { BUILTIN_PREFIX } from "../compiler/load/builtins.ts";
import { PRIORITY } from "../compiler/merge/rules.ts";
import type { Span } from "../lang/diagnostic.ts";

const MOST_PLACES = 3;

export function placeOf({ file, line }: Span): string {
  return `${file}:${line}`;
}

function isUsers({ span }: Line): boolean {
  return !span.file.startsWith(BUILTIN_PREFIX);
}

function winners(reasons: readonly Reason[]): Line[] {
  return reasons.flatMap(({ definitions }) => definitions.filter(({ status }) => status === "won"));
}

/** The user's lines among these or behind them, the nearest first. */
function usersLines(lines: Line[]): Line[] {
  if (lines.length === 0) return [];
  const behind = winners(lines.filter((line) => !isUsers(line)).flatMap(({ because }) => because));
  return [...lines.filter(isUsers), ...usersLines(behind)];
}

function listPlaces(lines: Line[]): string {
  const places = [...new Set(lines.map(({ span }) => placeOf(span)))];
  const rest = places.length - MOST_PLACES;
  return `${places.slice(0, MOST_PLACES).join(", ")}${rest > 0 ? ` and ${rest} more` : ""}`;
}

export function shortAnswer(word: string, reasons: readonly Reason[]): string {
  if (reasons.length === 0) return `every option of ${word} is at its default`;
  const won = winners(reasons).filter(({ priority }) => priority !== PRIORITY.declared);
  const causes = usersLines(won);
  if (causes.length > 0) return `${word} comes from ${listPlaces(causes)}`;
  if (won.length > 0) return `${word} comes from a built-in module, at ${listPlaces(won)}`;
  const others = reasons.flatMap(({ definitions }) => definitions.filter(({ status }) => status !== "won"));
  const other = others.find(isUsers) ?? others[0];
  const state = winners(reasons).length > 0 ? "is at its default" : "is not set";
  if (!other) return `${word} ${state}`;
  const { condition, span } = other;
  const cause = condition
    ? `\`${condition.text}\` is ${condition.is} at ${placeOf(condition.span)}`
    : `${placeOf(span)} is overridden`;
  return `${word} ${state}, since ${cause}`;
}
