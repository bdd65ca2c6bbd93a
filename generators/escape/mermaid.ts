import { visible } from "../../compiler/escape/visible.ts";

/** Mermaid reads a label as HTML and as Markdown, where a line's start can open a list and `www.` a link. */
const meaningful = /^[^\p{L}]|(?<=www)\.|[^\p{L}\p{N} ,./-]/giu;

/** Lines of text as one quoted label of a Mermaid flowchart. */
export function quoteMermaid(...lines: string[]): string {
  const escaped = lines.map((line) => visible(line).replace(meaningful, (each) => `#${each.codePointAt(0)};`));
  return `"${escaped.join("<br>")}"`;
}
