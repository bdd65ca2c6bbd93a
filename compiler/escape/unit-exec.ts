import { quoteUnitWord } from "./unit-value.ts";

/** The value of an Exec directive that gives the process exactly these words. The first must pass `programFault`. */
export function escapeExecLine(words: readonly string[]): string {
  // `$$` is undone in argv but not in the path that is executed; the prefix `:` turns expansion off instead.
  const expands = !words[0]?.includes("$");
  const written = words.map((word, index) => {
    if (word === ";") return "\\;";
    if (expands) return quoteUnitWord(word.replaceAll("$", () => "$$"));
    return quoteUnitWord(index === 0 ? `:${word}` : word);
  });
  return written.join(" ");
}

/** Why systemd cannot run a program of this name, however it is quoted; undefined if it can. */
export function programFault(program: string): string | undefined {
  if (/^[-@:+!|]/.test(program)) return "starts with a character that systemd reads as a flag";
  if (/["'\\\p{Cc}]/u.test(program)) return "holds a quote, a backslash or a control character";
  if (program.startsWith("/")) return program.endsWith("/") ? "is a directory" : undefined;
  if (/\s/.test(program)) return "looks like a whole command line";
  return /^(\.{0,2}|;)$|\//.test(program) ? "is neither an absolute path nor a plain name" : undefined;
}
