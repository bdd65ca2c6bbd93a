import { dirname } from "node:path/posix";
import type { Directory, File, Link, System } from "../../../generators/system/index.ts";
import { idOf } from "../../hash.ts";
import { stateDirectory } from "../../state.ts";

export type Wanted =
  | ({ kind: "file" } & File)
  | ({ kind: "link" } & Link)
  | ({ kind: "directory" } & Directory)
  | { kind: "parent"; path: string };

export function ancestorsOf(path: string): string[] {
  const parent = dirname(path);
  return parent === "/" ? [] : [...ancestorsOf(parent), parent];
}

/** Every path of a system with its ancestors, parents first. */
export function wantedPaths(system: System): Map<string, Wanted> {
  const declared: Wanted[] = [
    ...system.directories.map((directory) => ({ kind: "directory" as const, ...directory })),
    ...system.files.map((file) => ({ kind: "file" as const, ...file })),
    ...system.links.map((link) => ({ kind: "link" as const, ...link })),
  ];
  const all = new Map(declared.map((wanted) => [wanted.path, wanted]));
  for (const { path } of declared) {
    for (let parent = dirname(path); parent !== "/" && !all.has(parent); parent = dirname(parent)) {
      all.set(parent, { kind: "parent", path: parent });
    }
  }
  return new Map([...all].sort(([a], [b]) => (a < b ? -1 : 1)));
}

export const originalsDirectory = `${stateDirectory}/originals`;

export function bookOf(path: string): string {
  return `${originalsDirectory}/${idOf(path)}`;
}

/** Where a path's next content waits. The dot hides it from programs that read a whole directory. */
export function draftOf(path: string): string {
  return `${dirname(path).replace(/\/$/, "")}/.hostc-${idOf(path)}`;
}
