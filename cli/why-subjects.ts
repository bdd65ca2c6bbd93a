/** What a word may stand for: an option, a path on the host, a package or a unit. */

import { posix } from "node:path";
import { escapeUnitPath } from "../compiler/escape/unit-name.ts";
import { type Host, isMap, parseOptionPath } from "../compiler/index.ts";
import { DiagnosticError } from "../lang/diagnostic.ts";

export interface Subject {
  path: string[];
  /** One item of the list at that path. */
  item?: string;
}

function keysOf(host: Host, ...path: string[]): string[] {
  const value = host.get(path);
  return isMap(value) ? [...value.keys()] : [];
}

function unitSubjects(host: Host, unit: string): Subject[] {
  const [, name = unit, kind] = /^(.+)\.(service|timer|socket|mount|swap)$/.exec(unit) ?? [];
  const byPath = (map: string, place: (key: string) => unknown): string[] =>
    keysOf(host, "systemd", map).filter((key) => escapeUnitPath(String(place(key))) === name);
  const keys =
    kind === "mount"
      ? byPath("mounts", (key) => host.get(["systemd", "mounts", key, "where"]))
      : kind === "swap"
        ? byPath("swaps", (key) => key)
        : [name];
  return [
    ...(kind ? [kind] : ["service", "timer", "socket"]).flatMap((each) =>
      keys.map((key) => ({ path: ["systemd", `${each}s`, key] })),
    ),
    { path: ["systemd", "dropIns", unit.includes(".") ? unit : `${unit}.service`] },
  ];
}

function pathSubjects(host: Host, path: string): Subject[] {
  const maps = [["files"], ["system", "files"], ["directories"], ["system", "state"], ["systemd", "mounts"]];
  const unit =
    /^\/etc\/systemd\/system\/(?:[^/]+\.(?:wants|requires)\/)?([^/]+?)(?:\.d\/[^/]+)?$/.exec(path)?.[1] ??
    /^\/etc\/hostc\/environment\/([^/]+)$/.exec(path)?.[1];
  const holders = (map: string[], field: string): Subject[] =>
    keysOf(host, ...map)
      .filter((key) => host.get([...map, key, field]) === path)
      .map((key) => ({ path: [...map, key] }));
  return [
    ...maps.map((map) => ({ path: [...map, path] })),
    ...(unit ? unitSubjects(host, unit) : []),
    ...holders(["datasets"], "mountpoint"),
    ...holders(["system", "keys"], "path"),
    ...["keep", "save"].flatMap((how) =>
      ["directories", "files"].map((kind) => ({ path: ["impermanence", how, kind], item: path })),
    ),
  ];
}

function asOption(word: string): string[] | undefined {
  try {
    return parseOptionPath(word.replace(/^config\./, ""));
  } catch (error) {
    if (error instanceof DiagnosticError) return undefined;
    throw error;
  }
}

export function subjectsOf(host: Host, word: string): { option: string[] | undefined; others: Subject[] } {
  if (word.startsWith("/"))
    return { option: undefined, others: pathSubjects(host, posix.normalize(word).replace(/(.)\/$/, "$1")) };
  const lists = [["packages"], ["system", "packages"], ["system", "keptPackages"]];
  const option = asOption(word);
  return {
    option:
      host.evaluation.program.schema.root.fields.has(option?.[0] ?? "") || word.includes(".") ? option : undefined,
    others: [...lists.map((path) => ({ path, item: word })), ...unitSubjects(host, word)],
  };
}
