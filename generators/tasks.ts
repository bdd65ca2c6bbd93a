import { warnOfUnsplitCommand } from "./command.ts";
import { secretText } from "./config/index.ts";
import type { Context } from "./context.ts";
import type { System, Task } from "./system/index.ts";
import { hasControlCharacter, shown } from "./text.ts";

export function generateTasks(context: Context): Pick<System, "tasks" | "preconditions" | "wayBack" | "deferred"> {
  const tasks = named(context, ["tasks"], (name) => context.read("tasks", name)).map(
    ({ timeout, runOnChange, verify, ...task }): Task => ({
      ...task,
      input: task.input === null ? null : secretText(task.input),
      ...(context.isSet("tasks", task.name, "timeout") && { timeout }),
      ...(runOnChange && { runOnChange }),
      ...(!verify && { unverified: true }),
    }),
  );
  for (const task of tasks) {
    for (const script of ["unless", "run", "undo", "record"] as const) {
      if (task[script]?.includes("\0")) context.invalid(["tasks", task.name, script], "a script cannot hold a NUL");
    }
  }
  const checks = named(context, ["health"], (name) => context.read("health", name));
  for (const { name, command } of checks) warnOfUnsplitCommand(context, ["health", name, "command"], command);
  return {
    tasks,
    preconditions: named(context, ["system", "preconditions"], (name) => context.read("system", "preconditions", name)),
    wayBack: {
      timeout: context.read("wayBack", "timeout"),
      checks,
    },
    deferred: named(context, ["system", "deferred"], (name) => context.read("system", "deferred", name)),
  };
}

type NamedMap = ["tasks" | "health"] | ["system", "preconditions" | "deferred"];

/** A map's entries in source order, each with its key as `name`. */
function named<T>(context: Context, option: NamedMap, read: (name: string) => T): ({ name: string } & T)[] {
  return context.keys(...option).map((name) => {
    if (name === "" || hasControlCharacter(name)) {
      context.invalid([...option, name], `the name ${shown(name)} must be one line, and not empty`);
    }
    return { name, ...read(name) };
  });
}
