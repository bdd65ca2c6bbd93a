import type { Directory, Edit, File, Link } from "../system/index.ts";

/** Something at a path, with the option that put it there. */
export type Entry = { option: string[] } & (
  | { kind: "file"; resource: File }
  | { kind: "link"; resource: Link }
  | { kind: "directory"; resource: Directory }
  | { kind: "edit"; resource: Edit }
);

/** What messages call it. */
export const kindOf = ({ kind }: Entry): string => (kind === "edit" ? "file" : kind);

export const noTriggers = () => ({ restart: [], reload: [], tasks: [] });

/** A file that root owns and everyone may read, unless `more` says otherwise. */
export function fileEntry(option: string[], path: string, content: File["content"], more: Partial<File> = {}): Entry {
  const defaults = { mode: "0644", owner: "root", group: null, validate: [], early: false, triggers: noTriggers() };
  return { kind: "file", option, resource: { path, content, ...defaults, ...more } };
}

export function linkEntry(option: string[], path: string, target: string, more: Partial<Link> = {}): Entry {
  return { kind: "link", option, resource: { path, target, early: false, triggers: noTriggers(), ...more } };
}
