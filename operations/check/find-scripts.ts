/** The shell scripts that the user's own files hold, and the way from a script's line back to theirs. */

import { readFileSync } from "node:fs";
import { type Host, isList, isMap } from "../../compiler/index.ts";
import { winningDefinitions } from "../../compiler/inspect/winners.ts";
import type { Rule } from "../../compiler/merge/rules.ts";
import type { ConfigPath, ValueAt } from "../../generators/config/index.ts";
import type { Span } from "../../lang/diagnostic.ts";

export interface FoundScript {
  path: string[];
  shell: "sh" | "bash";
  text: string;
  /** It is run with `-e`. */
  stops: boolean;
  rule: Rule;
}

function shellOf(program: unknown): FoundScript["shell"] | undefined {
  const name = typeof program === "string" ? program.replace(/.*\//, "") : "";
  return name === "bash" ? name : name === "sh" || name === "dash" ? "sh" : undefined;
}

type Reading = Pick<FoundScript, "shell" | "text" | "stops"> | undefined;

function byFirstLine(text: string): Reading {
  const shell = shellOf(/^#! *(?:\S*\/env +)?(\S+)/.exec(text)?.[1]);
  return shell && { shell, text, stops: /^#!.* -e|^set -\w*e/m.test(text) };
}

function inCommand([program, flags, text]: readonly unknown[]): Reading {
  const shell = shellOf(program);
  if (!shell || typeof text !== "string" || !/^-[a-z]*c[a-z]*$/.test(String(flags))) return undefined;
  return { shell, text, stops: String(flags).includes("e") };
}

function scriptAt(host: Host, path: string[]): Reading {
  const [value, field] = [host.get(path), path.at(-1)];
  if (isList(value)) return inCommand(value);
  if (typeof value !== "string") return undefined;
  if (field === "source") return byFirstLine(readFileSync(host.resolveFile(path), "utf8"));
  if (field === "text") return byFirstLine(value);
  return { shell: "sh", text: value, stops: field !== "unless" && field !== "test" };
}

function inEntriesOf<const Path extends readonly string[]>(...map: ConfigPath<Path>) {
  type Field = keyof ValueAt<[...Path, string]> & string;
  return { fields: (...fields: Field[]): [map: readonly string[], fields: string[]] => [map, fields] };
}

const places = [
  inEntriesOf("tasks").fields("run", "unless", "undo", "record"),
  inEntriesOf("system", "preconditions").fields("test"),
  inEntriesOf("files").fields("text", "source", "validate"),
  inEntriesOf("system", "files").fields("text", "source"),
  inEntriesOf("systemd", "services").fields("command"),
  inEntriesOf("health").fields("command"),
];

/** For a host that has compiled. */
export function findScripts(host: Host): FoundScript[] {
  const own = host.evaluation.program.rules ?? [];
  return places.flatMap(([map, fields]) => {
    const entries = own.some((index) => index.child(map[0] ?? "")) ? host.get(map) : null;
    return (isMap(entries) ? [...entries] : []).flatMap(([key, entry]) =>
      (isMap(entry) && entry.get("enable") === false ? [] : fields).flatMap((field) => {
        const path = [...map, key, field];
        const script = scriptAt(host, path);
        const rule = script && winningDefinitions(host.evaluation, path).find(({ rule }) => !rule.module.builtin)?.rule;
        return script && rule ? { ...script, path, rule } : [];
      }),
    );
  });
}

/** The line of the module that holds a line of the script; or else the whole definition. */
export function spanOf({ rule: { module, range }, text }: FoundScript, line: number, column = 1): Span {
  const whole = module.span(range.start, range.end);
  const wanted = text.split("\n")[line - 1] ?? "";
  const written = Array.from({ length: whole.endLine - whole.line + 1 }, (_, index) => whole.line + index);
  const opening = written.find((at) => /("""|''')$/.test(module.line(at) ?? ""));
  const expected = (opening ?? whole.line - 1) + line;
  const [match] = written
    .filter((at) => wanted.trim() !== "" && module.line(at)?.includes(wanted.trim()))
    .sort((a, b) => Math.abs(a - expected) - Math.abs(b - expected));
  // A line with an escape or an interpolation reads differently, but a block string keeps its place.
  const at = match ?? (opening === undefined ? undefined : Math.min(expected, whole.endLine));
  if (at === undefined) return whole;
  const source = module.line(at) ?? "";
  const lead = wanted.length - wanted.trimStart().length;
  const start = match ? source.indexOf(wanted.trim()) : source.search(/\S|$/);
  const end = match ? start + wanted.trim().length : source.length;
  const from = start + (match ? Math.max(0, column - 1 - lead) : 0);
  return { file: whole.file, line: at, column: from + 1, endLine: at, endColumn: end + 1 };
}
