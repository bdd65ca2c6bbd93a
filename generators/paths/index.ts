import { nearest } from "../../lang/suggest.ts";
import type { Context } from "../context.ts";
import type { Key, System, Task, Triggers } from "../system/index.ts";
import { compare, shown } from "../text.ts";
import { checkOwner } from "./access.ts";
import { directoryEntries } from "./directories.ts";
import { type Entry, linkEntry } from "./entry.ts";
import { fileEntries } from "./files.ts";
import { pathFault } from "./form.ts";
import { checkTree } from "./tree.ts";
import { TriggerReader } from "./triggers.ts";

/** Sorted so that a directory comes before what it holds. */
export function byKind(all: readonly Entry[]): Pick<System, "directories" | "files" | "links" | "edits"> {
  const entries = all.toSorted((a, b) => compare(a.resource.path, b.resource.path));
  const edits = entries.flatMap((entry) => (entry.kind === "edit" ? entry.resource : []));
  return {
    directories: entries.flatMap((entry) => (entry.kind === "directory" ? entry.resource : [])),
    files: entries.flatMap((entry) => (entry.kind === "file" ? entry.resource : [])),
    links: entries.flatMap((entry) => (entry.kind === "link" ? entry.resource : [])),
    ...(edits.length > 0 && { edits }),
  };
}

/** Everything at a path, and the tasks that validate it. */
export function generatePaths(
  context: Context,
  unitEntries: Entry[],
  tasks: Task[],
): { paths: Pick<System, "directories" | "files" | "links" | "edits" | "archives" | "keys">; validations: Task[] } {
  const reader = new TriggerReader(context);
  const files = fileEntries(context, reader, "files");
  const { entries, archives } = directoryEntries(context, reader);
  const declared = [...files, ...entries, ...fileEntries(context, reader, "system", "files"), ...unitEntries];
  const validations = [...reader.validations.values()];
  checkTree(context, declared);
  const triggering = [
    ...declared.flatMap((entry) =>
      entry.kind === "directory" ? [] : { triggers: entry.resource.triggers, option: entry.option },
    ),
    ...archives.map(({ path, triggers }) => ({ option: ["directories", path], triggers })),
  ];
  checkTriggeredTasks(context, triggering, tasks, validations);
  const paths = { ...byKind(relocateSecrets(context, declared)), ...(archives.length > 0 && { archives }) };
  return { paths: { ...paths, keys: generateKeys(context) }, validations };
}

function relocateSecrets(context: Context, entries: Entry[]): Entry[] {
  const directory = context.read("system", "secretDirectory")?.replace(/\/+$/, "");
  if (directory === undefined) return entries;
  return entries.flatMap((entry) => {
    if (entry.kind !== "file" || !("secret" in entry.resource.content)) return entry;
    const { path, early, once } = entry.resource;
    if (path.startsWith(`${directory}/`)) return entry;
    const stored = directory + path;
    return [
      { ...entry, resource: { ...entry.resource, path: stored } },
      linkEntry(entry.option, path, stored, { early, ...(once && { once }) }),
    ];
  });
}

function checkTriggeredTasks(
  context: Context,
  entries: { option: string[]; triggers: Triggers }[],
  tasks: Task[],
  validations: Task[],
): void {
  const names = [...tasks, ...validations].map((task) => task.name);
  const triggered = new Set<string>();
  for (const entry of entries) {
    for (const name of entry.triggers.tasks) {
      triggered.add(name);
      if (names.includes(name)) continue;
      const near = nearest(name, names);
      const help = near === undefined ? undefined : `did you mean ${shown(near)}?`;
      context.invalid([...entry.option, "tasks"], `there is no task ${shown(name)}`, help);
    }
  }
  for (const { name, unless, runOnChange } of tasks) {
    if (unless !== null || runOnChange || triggered.has(name)) continue;
    const help = "give it an `unless` or `runOnChange`, or name it in the `tasks` of a file";
    context.invalid(["tasks", name], `the task ${shown(name)} would never run`, help);
  }
}

function generateKeys(context: Context): Key[] {
  return context.keys("system", "keys").map((name) => {
    const option = ["system", "keys", name];
    const { scripts, ...key } = context.read("system", "keys", name);
    const fault = pathFault(key.path);
    if (fault) context.invalid([...option, "path"], fault.message, fault.help);
    checkOwner(context, [...option, "owner"], key.owner);
    return { name, ...key, ...(scripts && { scripts }) };
  });
}
