import { quoteUnitWord } from "../../compiler/escape/unit-value.ts";

/** The value of an Environment directive that sets one variable exactly. `$` means nothing there. */
export function escapeEnvironmentAssignment(name: string, value: string): string {
  const word = quoteUnitWord(`${name}=${value}`);
  return word.startsWith('"') ? word : `"${word}"`;
}
