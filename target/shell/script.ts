import { isUtf8 } from "node:buffer";
import { quote } from "../../compiler/escape/shell.ts";

/** Shell source. Text gets into it only through `sh`, which quotes it. */
export class Script {
  constructor(readonly source: string) {}
}

type Word = string | number | Script;

function render(part: Word | readonly Word[]): string {
  if (part instanceof Script) return part.source;
  if (typeof part === "object") return part.map(render).join(" ");
  return quote(String(part));
}

/** Each string or number becomes one word, a list becomes its words, and a Script goes in as it is. */
export function sh(pieces: TemplateStringsArray, ...parts: (Word | readonly Word[])[]): Script {
  return new Script(pieces.reduce((source, piece, i) => source + render(parts[i - 1] ?? []) + piece));
}

export function lines(scripts: readonly (Script | false)[]): Script {
  return new Script(scripts.flatMap((script) => (script ? [script.source] : [])).join("\n"));
}

/** The argument that makes `printf %b` write these bytes. A shell word cannot hold a NUL or, portably, broken UTF-8. */
export function printable(bytes: Buffer): string {
  const octal = (byte: string): string => `\\0${byte.charCodeAt(0).toString(8).padStart(3, "0")}`;
  if (isUtf8(bytes)) return bytes.toString().replace(/[\\\0]/g, octal);
  return bytes.toString("latin1").replace(/[^ -[\]-~]/g, octal);
}
