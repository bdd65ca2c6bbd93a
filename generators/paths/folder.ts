// A folder of the controller's as files, links and directories of a host.
import { readdirSync, readlinkSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Archive } from "../system/index.ts";
import { type Entry, fileEntry, linkEntry } from "./entry.ts";
import { type Room, readSource } from "./large-content.ts";

export type Copy = Pick<Archive, "path" | "owner" | "group" | "triggers" | "except">;

/** As in git, only whether a file is a program counts of its mode, so that every checkout gives the same system. */
export function folderEntries(folder: string, copy: Copy, option: string[], room: Room): Entry[] {
  const { owner, group, triggers } = copy;
  const except = new Set(copy.except);
  const walk = (from: string, to: string): Entry[] =>
    readdirSync(from, { withFileTypes: true }).flatMap((each): Entry[] => {
      const [source, path] = [join(from, each.name), `${to}/${each.name}`];
      if (each.name === ".git") return [];
      if (each.isDirectory()) {
        const resource = { path, mode: "0755", owner, group, stated: { mode: false, owner: owner !== "root" } };
        return [...(except.has(path) ? [] : [{ kind: "directory" as const, option, resource }]), ...walk(source, path)];
      }
      if (except.has(path)) return [];
      if (each.isSymbolicLink()) return [linkEntry(option, path, readlinkSync(source), { triggers })];
      if (!each.isFile()) throw Object.assign(new Error(), { code: "it is no regular file", path: source });
      const mode = statSync(source).mode & 0o100 ? "0755" : "0644";
      return [fileEntry(option, path, readSource(source, room), { mode, owner, group, triggers })];
    });
  return walk(folder, copy.path);
}
