/** What a word may stand for: an option, a path on the host, a package or a unit. */

import { posix } from "node:path";
import { escapeUnitPath } from "../compiler/escape/unit-name.ts";
import { type Host, parseOptionPath } from "../compiler/index.ts";
import { configOf } from "../generators/config/index.ts";
import { DiagnosticError } from "../lang/diagnostic.ts";

export interface Subject {
  path: readonly string[];
  /** One item of the list at that path. */
  item?: string;
}

const UNIT = /^(.+)\.(service|timer|socket|path|mount|swap)$/;
const PACKAGE_LISTS = [["packages"], ["system", "packages"], ["system", "keptPackages"]] as const;
const PATH_MAPS = [
  ["files"],
  ["system", "files"],
  ["directories"],
  ["system", "state"],
  ["systemd", "mounts"],
] as const;
const NAMED_KINDS = ["service", "timer", "socket", "path"] as const;

export function isUnit(word: string): boolean {
  return UNIT.test(word);
}

/** The words that a mistyped one may have been meant as. */
export function wordsLike(host: Host, word: string): string[] {
  const { read, keys } = configOf(host);
  if (word.startsWith("/")) return PATH_MAPS.flatMap((map) => keys(...map));
  const units = NAMED_KINDS.flatMap((kind) =>
    keys("systemd", `${kind}s`).map((key) => (isUnit(word) ? `${key}.${kind}` : key)),
  );
  if (isUnit(word)) return [...units, ...keys("systemd", "dropIns")];
  const packages = PACKAGE_LISTS.flatMap((path) => read(...path));
  return [...packages, ...units, ...host.evaluation.program.schema.root.fields.keys()];
}

/** The files that restart or reload a unit, which may be all that the config says of a packaged one. */
function triggerSubjects(host: Host, unit: string): Subject[] {
  const { read, keys } = configOf(host);
  const paths = keys("files").flatMap((key) =>
    (["restart", "reload"] as const).map((how) => ["files", key, how] as const),
  );
  return paths.flatMap((path) =>
    read(...path)
      .filter((item) => item === unit || `${item}.service` === unit)
      .map((item) => ({ path, item })),
  );
}

function unitSubjects(host: Host, unit: string): Subject[] {
  const [, name = unit, kind] = UNIT.exec(unit) ?? [];
  const { read, keys } = configOf(host);
  const byPath = (map: "mounts" | "swaps", place: (key: string) => string): string[] =>
    keys("systemd", map).filter((key) => escapeUnitPath(place(key)) === name);
  const found =
    kind === "mount"
      ? byPath("mounts", (key) => read("systemd", "mounts", key, "where"))
      : kind === "swap"
        ? byPath("swaps", (key) => key)
        : [name];
  return [
    ...(kind ? [kind] : NAMED_KINDS).flatMap((each) => found.map((key) => ({ path: ["systemd", `${each}s`, key] }))),
    { path: ["systemd", "dropIns", unit.includes(".") ? unit : `${unit}.service`] },
  ];
}

function pathSubjects(host: Host, path: string): Subject[] {
  const unit =
    /^\/etc\/systemd\/system\/(?:[^/]+\.(?:wants|requires)\/)?([^/]+?)(?:\.d\/[^/]+)?$/.exec(path)?.[1] ??
    /^\/etc\/hostc\/environment\/([^/]+)$/.exec(path)?.[1];
  const { read, keys } = configOf(host);
  const datasets = keys("datasets").filter((name) => read("datasets", name, "mountpoint") === path);
  const privateKeys = keys("system", "keys").filter((name) => read("system", "keys", name, "path") === path);
  return [
    ...PATH_MAPS.map((map) => ({ path: [...map, path] })),
    ...(unit ? unitSubjects(host, unit) : []),
    ...datasets.map((name) => ({ path: ["datasets", name] })),
    ...privateKeys.map((name) => ({ path: ["system", "keys", name] })),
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
