import type { OptionEntry } from "../compiler/inspect/options.ts";
import { markdownCell, markdownCode } from "../generators/escape/markdown.ts";

const LONGEST_DEFAULT = 60;

const introduction = `# Options

\`npm run docs\` writes this page from the \`##\` comments in [modules/](../modules). \`hostc options WORD\` searches it.
NAME stands for a key of your choice, and \`[]\` for an item of a list. A default too long for the table is shown as
"computed"; \`hostc options\` prints it.`;

function rowOf({ path, type, default: value, doc, variant, sameAs }: OptionEntry): string {
  const shown = value === null ? "" : value.length > LONGEST_DEFAULT ? "computed" : markdownCode(value);
  const name = markdownCode(path) + (variant ? ` (${variant})` : "");
  const text = [doc, sameAs && `Fields: as ${markdownCode(sameAs)}.`].filter(Boolean).join(" ");
  return `| ${[name, markdownCode(type.replace(/string\('.{30,}'\)/, "string(…)")), shown, text].map(markdownCell).join(" | ")} |`;
}

/** The option reference, as a page of the manual. */
export function showReference(entries: readonly OptionEntry[]): string {
  const topOf = ({ path }: OptionEntry): string => path.replace(/[.[].*/, "");
  const sections = [...new Set(entries.map(topOf))].map((top) =>
    [
      `## ${top}\n`,
      "| Option | Type | Default | Meaning |\n|---|---|---|---|",
      ...entries.filter((entry) => topOf(entry) === top).map(rowOf),
    ].join("\n"),
  );
  return [introduction, ...sections].join("\n\n");
}
