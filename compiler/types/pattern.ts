import { createContext, Script } from "node:vm";

const TIME_LIMIT_MS = 750;
/** Backtracking over this many combinations takes well under a millisecond. */
const HARMLESS_STEPS = 1e5;

/** Evaluation's budget, which the time under the watchdog counts against. */
export interface Meter {
  spend(steps: number): void;
}

const STEPS_PER_MS = 15_000;

export class PatternTooSlow extends Error {
  constructor(readonly source: string) {
    super(`the regular expression \`${source}\` takes too long to match`);
  }
}

export const SLOW_PATTERN_HELP =
  "a repeat inside a repeat, as in `(a+)+`, can backtrack for hours; make them unambiguous";

interface Compiled {
  regex: RegExp;
  /** Matching takes at most about length ** degree steps. */
  degree: number;
  tooSlow?: true;
}

const compiled = new Map<string, Compiled | string>();
let watched: { script: Script; context: { regex?: RegExp; text?: string } } | undefined;

function compile(source: string): Compiled | string {
  let found = compiled.get(source);
  if (found === undefined) {
    try {
      const bare = source.replace(/\\[^1-9k]|\[(?:\\.|[^\]\\])*\]/g, "x");
      const repeats = bare.match(/[*+?{|]/g)?.length ?? 0;
      const regex = new RegExp(source);
      regex.test("");
      found = { regex, degree: /\)[*+{]|\\/.test(bare) ? Number.POSITIVE_INFINITY : repeats + 1 };
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
      found = error.message.slice(error.message.lastIndexOf(": ") + 2).toLowerCase();
    }
    compiled.set(source, found);
  }
  return found;
}

/** Why a regular expression is not valid, if it is not. */
export function patternFault(source: string): string | undefined {
  const found = compile(source);
  return typeof found === "string" ? `\`${source}\` is not a regular expression: ${found}` : undefined;
}

/**
 * Whether a pattern matches somewhere in a text. A match that could backtrack for long runs under a watchdog,
 * which costs a thread, so the built-in modules' patterns are trusted on short texts.
 */
export function matchesPattern(source: string, text: string, trusted: boolean, meter?: Meter): boolean {
  const pattern = compile(source);
  if (typeof pattern === "string") return true;
  if (pattern.tooSlow) throw new PatternTooSlow(source);
  const worstCase = trusted && text.length < 1000 ? text.length : (text.length + 2) ** pattern.degree;
  if (worstCase < HARMLESS_STEPS) {
    meter?.spend(Math.min(worstCase / 64, text.length * 4));
    return pattern.regex.test(text);
  }
  const started = performance.now();
  watched ??= { script: new Script("regex.test(text)"), context: createContext({}) };
  Object.assign(watched.context, { regex: pattern.regex, text });
  try {
    return watched.script.runInContext(watched.context, { timeout: TIME_LIMIT_MS }) === true;
  } catch {
    pattern.tooSlow = true;
    throw new PatternTooSlow(source);
  } finally {
    if (!pattern.tooSlow) meter?.spend((performance.now() - started) * STEPS_PER_MS);
  }
}
