import type { Context } from "./context.ts";
import { shown } from "./text.ts";

/** Warns of a command line that was given as one word. A program's name may have spaces, so it is no error. */
export function warnOfUnsplitCommand(context: Context, option: string[], [program = "", ...words]: string[]): void {
  const isSuspect = words.length === 0 ? /\s/.test(program) : /\s-\S/.test(program);
  if (!isSuspect || context.keys("files").includes(program)) return;
  const items = [...program.trim().split(/\s+/), ...words].map((word) => JSON.stringify(word));
  context.warn(
    option,
    `${shown(program)} is taken as the name of one program, spaces and all`,
    `give each argument as an item of its own: [${items.join(", ")}]`,
  );
}
