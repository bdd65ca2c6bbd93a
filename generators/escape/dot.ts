import { visible } from "../../compiler/escape/visible.ts";

/** Lines of text as one quoted string of Graphviz, which reads both backslash escapes and HTML entities in a label. */
export function quoteDot(...lines: string[]): string {
  return `"${lines.map((line) => visible(line).replace(/["\\]/g, "\\$&").replaceAll("&", "&amp;")).join("\\n")}"`;
}
