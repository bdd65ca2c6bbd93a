import { warnOfUnsplitCommand } from "./command.ts";
import { type Context, type SecretValue, secretText } from "./context.ts";
import type { Deferred, Precondition, System, Task } from "./system/index.ts";
import { hasControlCharacter, shown } from "./text.ts";

type TaskOptions = Omit<Task, "name" | "input" | "timeout" | "runOnChange" | "unverified"> & {
  input: SecretValue | null;
  timeout: number;
  runOnChange: boolean;
  verify: boolean;
};

export function generateTasks(context: Context): Pick<System, "tasks" | "preconditions" | "wayBack" | "deferred"> {
  const tasks = named<TaskOptions>(context, "tasks").map(
    ({ timeout, runOnChange, verify, ...task }): Task => ({
      ...task,
      input: task.input === null ? null : secretText(task.input),
      ...(context.host.isSet(["tasks", task.name, "timeout"]) && { timeout }),
      ...(runOnChange && { runOnChange }),
      ...(!verify && { unverified: true }),
    }),
  );
  for (const task of tasks) {
    for (const script of ["unless", "run", "undo", "record"] as const) {
      if (task[script]?.includes("\0")) context.invalid(["tasks", task.name, script], "a script cannot hold a NUL");
    }
  }
  const checks = named<{ command: string[]; timeout: number }>(context, "health");
  for (const { name, command } of checks) warnOfUnsplitCommand(context, ["health", name, "command"], command);
  return {
    tasks,
    preconditions: named<Omit<Precondition, "name">>(context, "system", "preconditions"),
    wayBack: {
      timeout: context.read<number>("wayBack", "timeout"),
      checks,
    },
    deferred: named<Omit<Deferred, "name">>(context, "system", "deferred"),
  };
}

/** A map's entries in source order, each with its key as `name`. */
function named<T>(context: Context, ...option: string[]): ({ name: string } & T)[] {
  return context.keys(...option).map((name) => {
    if (name === "" || hasControlCharacter(name)) {
      context.invalid([...option, name], `the name ${shown(name)} must be one line, and not empty`);
    }
    return { name, ...context.read<T>(...option, name) };
  });
}
