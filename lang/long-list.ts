import { MAX_ITEMS } from "./limits.ts";

function endOfString(text: string, start: number, quote: string): number {
  const mark = text.startsWith(quote.repeat(3), start) ? quote.repeat(3) : quote;
  for (let i = start + mark.length; i < text.length; i++) {
    if (text.startsWith(mark, i)) return i + mark.length - 1;
    if (quote === '"' && text[i] === "\\") i++;
    else if (quote === '"' && text.startsWith("${", i)) break;
  }
  return text.length;
}

/**
 * Where a list literal gets one item too many, found by counting commas, since making tokens of so many takes
 * seconds. The count ends at the first interpolation, and leaves the rest to the parser.
 */
export function findLongList(text: string): number | undefined {
  if (text.length < 2 * MAX_ITEMS) return undefined;
  const outer: number[] = [];
  // Commas count only directly inside square brackets.
  let commas = Number.NaN;
  for (let i = 0; i < text.length; i++) {
    const character = text.charAt(i);
    if (character <= " ") continue;
    if (character === "#") i = text.indexOf("\n", i) >>> 0;
    else if ("])}".includes(character)) commas = outer.pop() ?? Number.NaN;
    else if (commas === MAX_ITEMS) return i;
    else if (character === ",") commas++;
    else if (character === '"' || character === "'") i = endOfString(text, i, character);
    else if ("[({".includes(character)) {
      outer.push(commas);
      commas = character === "[" ? 0 : Number.NaN;
    }
  }
  return undefined;
}
