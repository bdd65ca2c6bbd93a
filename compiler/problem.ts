import type { Code, Diagnostic, Span } from "../lang/diagnostic.ts";
import { nearest } from "../lang/suggest.ts";
import type { Range } from "../lang/syntax.ts";
import type { Module } from "./load/module.ts";

export interface Place extends Range {
  module: Module;
  label?: string | undefined;
}

/** A diagnostic before its places become lines and columns. */
export interface Problem {
  code: Code;
  message: string;
  places: Place[];
  help?: string | undefined;
  /** Repeats the reads that led here, so that a problem in a built-in module can be traced to the user's lines. */
  replay?: () => unknown;
}

export function place(module: Module, { start, end }: Range, label?: string): Place {
  return { module, start, end, label };
}

export function toSpan({ module, start, end, label }: Place): Span {
  return module.span(start, end, label);
}

export function toDiagnostic({ code, message, places, help }: Problem): Diagnostic {
  return { severity: "error", code, message, spans: places.map(toSpan), ...(help && { help }) };
}

export function toWarning(problem: Problem): Diagnostic {
  return { ...toDiagnostic(problem), severity: "warning" };
}

/** The end of a message: "; did you mean `x`?", or nothing. */
export function didYouMean(
  name: string,
  candidates: Iterable<string>,
  print = (found: string): string => found,
): string {
  const found = nearest(name, candidates);
  return found === undefined ? "" : `; did you mean \`${print(found)}\`?`;
}

/** "`a`, `b` and `c`", cut short when there are many. */
export function listNames(names: Iterable<string>, most = 16): string {
  const all = [...names];
  const shown = all.slice(0, most).map((name) => `\`${name}\``);
  const last = all.length > most ? `${all.length - most} more` : shown.pop();
  return shown.length > 0 ? `${shown.join(", ")} and ${last}` : (last ?? "none");
}
