import { quote } from "../../compiler/escape/shell.ts";
import { warnOfUnsplitCommand } from "../command.ts";
import type { ManagedFile } from "../config/index.ts";
import type { Context } from "../context.ts";
import type { Task, Triggers } from "../system/index.ts";
import { checkedUnitNames } from "../systemd/names.ts";
import { hasControlCharacter, shown } from "../text.ts";

type Fields = Pick<ManagedFile, "restart" | "reload" | "tasks" | "validateInPlace">;

export function checkValidator(context: Context, option: string[], words: string[]): void {
  if (words.some((word) => word.includes("\0"))) context.invalid(option, "a word cannot hold a NUL");
  if (/^[^/]*\s|\s(-|%s)/.test(words[0] ?? "")) {
    const help = "give the program, then each argument as an item of its own";
    context.invalid(option, `${shown(words[0] ?? "")} is not the name of a program`, help);
  } else warnOfUnsplitCommand(context, option, words);
}

/** Works out what follows a change of a path. Each `validateInPlace` command becomes a task that its paths trigger. */
export class TriggerReader {
  readonly validations = new Map<string, Task>();

  constructor(private readonly context: Context) {}

  read(option: string[], { restart, reload, tasks, validateInPlace }: Fields): Triggers {
    return {
      restart: checkedUnitNames(this.context, [...option, "restart"], restart),
      reload: checkedUnitNames(this.context, [...option, "reload"], reload),
      tasks: validateInPlace.length === 0 ? tasks : [this.validation(option, validateInPlace), ...tasks],
    };
  }

  private validation(option: string[], words: string[]): string {
    checkValidator(this.context, [...option, "validateInPlace"], words);
    const run = words.map(quote).join(" ");
    const name = `validate with ${hasControlCharacter(run) ? shown(run) : run}`;
    this.validations.set(name, {
      ...{ name, description: "", stage: "files", needs: "running", run },
      ...{ unless: null, input: null, undo: null, record: null },
    });
    return name;
  }
}
