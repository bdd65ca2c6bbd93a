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

export function keysOf(host: Host, ...path: string[]): string[] {
  const value = host.get(path);
  return isMap(value) ? [...value.keys()] : [];
}

const UNIT = /^(.+)\.(service|timer|socket|mount|swap)$/;
const PACKAGE_LISTS = [["packages"], ["system", "packages"], ["system", "keptPackages"]];
const PATH_MAPS = [["files"], ["system", "files"], ["directories"], ["system", "state"], ["systemd", "mounts"]];

export function isUnit(word: string): boolean {
  return UNIT.test(word);
}

function itemsOf(host: Host, ...path: string[]): string[] {
  const value = host.get(path);
  return Array.isArray(value) ? value.filter((item) => typeof item === "string") : [];
}

/** The words that a mistyped one may have been meant as. */
export function wordsLike(host: Host, word: string): string[] {
  if (word.startsWith("/")) return PATH_MAPS.flatMap((map) => keysOf(host, ...map));
  const units = ["service", "timer", "socket"].flatMap((kind) =>
    keysOf(host, "systemd", `${kind}s`).map((key) => (isUnit(word) ? `${key}.${kind}` : key)),
  );
  if (isUnit(word)) return [...units, ...keysOf(host, "systemd", "dropIns")];
  const packages = PACKAGE_LISTS.flatMap((path) => itemsOf(host, ...path));
  return [...packages, ...units, ...host.evaluation.program.schema.root.fields.keys()];
}

/** The files that restart or reload a unit, which may be all that the config says of a packaged one. */
function triggerSubjects(host: Host, unit: string): Subject[] {
  const paths = keysOf(host, "files").flatMap((key) => ["restart", "reload"].map((how) => ["files", key, how]));
  return paths.flatMap((path) =>
    itemsOf(host, ...path)
      .filter((item) => item === unit || `${item}.service` === unit)
      .map((item) => ({ path, item })),
  );
}

function unitSubjects(host: Host, unit: string): Subject[] {
  const [, name = unit, kind] = UNIT.exec(unit) ?? [];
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
  const unit =
    /^\/etc\/systemd\/system\/(?:[^/]+\.(?:wants|requires)\/)?([^/]+?)(?:\.d\/[^/]+)?$/.exec(path)?.[1] ??
    /^\/etc\/hostc\/environment\/([^/]+)$/.exec(path)?.[1];
  const holders = (map: string[], field: string): Subject[] =>
    keysOf(host, ...map)
      .filter((key) => host.get([...map, key, field]) === path)
      .map((key) => ({ path: [...map, key] }));
  return [
    ...PATH_MAPS.map((map) => ({ path: [...map, path] })),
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
  const option = asOption(word);
  return {
    option:
      host.evaluation.program.schema.root.fields.has(option?.[0] ?? "") || word.includes(".") ? option : undefined,
    others: [
      ...PACKAGE_LISTS.map((path) => ({ path, item: word })),
      ...unitSubjects(host, word),
      ...(isUnit(word) ? triggerSubjects(host, word) : []),
    ],
  };
}
