import { nearest } from "../../lang/suggest.ts";
import type { Context } from "../context.ts";
import type { Key, System, Task } from "../system/index.ts";
import { compare, shown } from "../text.ts";
import { checkedAccess, checkOwner } from "./access.ts";
import { type Entry, linkEntry } from "./entry.ts";
import { fileEntries } from "./files.ts";
import { pathFault } from "./form.ts";
import { checkTree } from "./tree.ts";

/** Everything at a path, sorted so that a directory comes before what it holds. */
export function generatePaths(
  context: Context,
  unitEntries: Entry[],
  tasks: Task[],
): Pick<System, "directories" | "files" | "links" | "keys"> {
  const declared = [
    ...fileEntries(context, "files"),
    ...directoryEntries(context),
    ...fileEntries(context, "system", "files"),
    ...unitEntries,
  ];
  checkTree(context, declared);
  checkTriggeredTasks(context, declared, tasks);
  const entries = relocateSecrets(context, declared).sort((a, b) => compare(a.resource.path, b.resource.path));
  return {
    directories: entries.flatMap((entry) => (entry.kind === "directory" ? entry.resource : [])),
    files: entries.flatMap((entry) => (entry.kind === "file" ? entry.resource : [])),
    links: entries.flatMap((entry) => (entry.kind === "link" ? entry.resource : [])),
    keys: generateKeys(context),
  };
}

function directoryEntries(context: Context): Entry[] {
  return context.keys("directories").map((path) => {
    const option = ["directories", path];
    const access = checkedAccess(context, option, context.read("directories", path));
    const stated = {
      mode: context.isSet("directories", path, "mode"),
      owner: context.isSet("directories", path, "owner"),
    };
    return { kind: "directory", option, resource: { path, ...access, stated } };
  });
}

function relocateSecrets(context: Context, entries: Entry[]): Entry[] {
  const directory = context.read("system", "secretDirectory")?.replace(/\/+$/, "");
  if (directory === undefined) return entries;
  return entries.flatMap((entry) => {
    if (entry.kind !== "file" || !("secret" in entry.resource.content)) return entry;
    const { path, early } = entry.resource;
    if (path.startsWith(`${directory}/`)) return entry;
    const stored = directory + path;
    return [
      { ...entry, resource: { ...entry.resource, path: stored } },
      linkEntry(entry.option, path, stored, { early }),
    ];
  });
}

function checkTriggeredTasks(context: Context, entries: Entry[], tasks: Task[]): void {
  const names = tasks.map((task) => task.name);
  const triggered = new Set<string>();
  for (const entry of entries) {
    for (const name of entry.kind === "directory" ? [] : entry.resource.triggers.tasks) {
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
