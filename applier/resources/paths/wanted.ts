import { dirname } from "node:path/posix";
import type { Directory, Edit, File, Link, System } from "../../../generators/system/index.ts";
import { idOf } from "../../../target/hash.ts";

export type Declared =
  ({ kind: "file" } & File) | ({ kind: "link" } & Link) | ({ kind: "directory" } & Directory) | Edit;

/** `path` is where it really lies, and `name` how the config spells it. */
export type Wanted = (Declared | { kind: "parent"; path: string }) & { name: string };

export function ancestorsOf(path: string): string[] {
  const parent = dirname(path);
  return parent === "/" ? [] : [...ancestorsOf(parent), parent];
}

export function isDirectory(entry: { kind: string } | undefined): boolean {
  return entry?.kind === "directory" || entry?.kind === "parent";
}

export function declaredPaths({ directories, files, links, edits = [] }: System): Wanted[] {
  return [
    ...directories.map((directory) => ({ kind: "directory" as const, name: directory.path, ...directory })),
    ...files.map((file) => ({ kind: "file" as const, name: file.path, ...file })),
    ...links.map((link) => ({ kind: "link" as const, name: link.path, ...link })),
    ...edits.map((edit) => ({ name: edit.path, ...edit })),
  ];
}

/** The ancestors of the paths that are not among them. */
export function parentsOf(paths: ReadonlySet<string>): Set<string> {
  const parents = new Set<string>();
  for (const path of paths) {
    for (let up = dirname(path); up !== "/" && !paths.has(up) && !parents.has(up); up = dirname(up)) parents.add(up);
  }
  return parents;
}

/** The paths with their ancestors, parents first. */
export function withParents(declared: readonly Wanted[]): Map<string, Wanted> {
  const all = new Map(declared.map((wanted) => [wanted.path, wanted]));
  const present = declared.flatMap(({ kind, path }) => (kind === "absent" ? [] : [path]));
  for (const path of parentsOf(new Set(present))) all.set(path, { kind: "parent", path, name: path });
  return new Map([...all].sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** Where a path's next content waits. The dot hides it from programs that read a whole directory. */
export function stagedPathOf(path: string): string {
  return `${dirname(path).replace(/\/$/, "")}/.hostc-${idOf(path)}`;
}

export function isStaged(name: string): boolean {
  return /^\.hostc-([0-9a-f]{24}|back)$/.test(name);
}
