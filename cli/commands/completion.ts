import type { Command, Option } from "commander";
import { quote } from "../../compiler/escape/shell.ts";
import { exitStatus, type Output } from "../output.ts";

/** A command with the words that lead to it, and what may follow. */
interface Level {
  words: string[];
  next: { name: string; summary: string }[];
  options: Option[];
}

function levelsOf(command: Command, words: string[] = []): Level[] {
  const choices = command.registeredArguments.flatMap(({ argChoices = [] }) => argChoices);
  const next = [
    ...command.commands.map((each) => ({ name: each.name(), summary: each.description() })),
    ...choices.map((name) => ({ name, summary: "" })),
  ];
  const inner = command.commands.flatMap((each) => levelsOf(each, [...words, each.name()]));
  return [...inner, { words, next, options: command.createHelp().visibleOptions(command) }];
}

function bash(levels: Level[]): string {
  const list = (words: readonly (string | undefined)[]): string => quote(words.join(" "));
  const cases = levels.map(({ words, next, options }) => {
    const values = options.flatMap(({ long, argChoices, required }) =>
      required ? `      ${long}) words=${list(argChoices ?? [])} ;;\n` : [],
    );
    return `  ${quote(words.map((word) => `${word} `).join(""))}*)
    case $3 in
${values.join("")}      *) case $2 in -*) words=${list(options.map(({ long }) => long))} ;; *) words=${list(next.map(({ name }) => name))} ;; esac ;;
    esac ;;`;
  });
  return `_hostc() {
  local words line="\${COMP_WORDS[*]:1:COMP_CWORD-1} "
  case $line in
${cases.join("\n")}
  esac
  COMPREPLY=($(compgen -W "$words" -- "$2"))
}
complete -o default -F _hostc hostc`;
}

/** `_arguments` has locals of its own, such as `next`, which hide ours from the action that it runs. */
function zsh(levels: Level[]): string {
  const text = (words: string): string => words.replace(/[\\[\]:]/g, "\\$&");
  const cases = levels.map(({ words, next, options }) => {
    const flags = options.map(({ long, description, required, argChoices }) => {
      const value = required ? `:value:${argChoices ? `(${argChoices.join(" ")})` : "_files"}` : "";
      return quote(`*${long}[${text(description)}]${value}`);
    });
    const names = next.map(({ name, summary }) => quote(`${name}:${summary}`)).join(" ");
    const rest = next.length > 0 ? "'1:command:{_describe command hostc_next}'" : "'*:file:_files'";
    return `  ${quote(words.map((word) => `${word} `).join(""))}*)
    hostc_next=(${names})
    shift ${words.length} words
    (( CURRENT -= ${words.length} ))
    _arguments ${flags.join(" ")} ${rest} ;;`;
  });
  return `#compdef hostc
_hostc() {
  local -a hostc_next
  case "\${words[2,CURRENT-1]} " in
${cases.join("\n")}
  esac
}
if [[ $funcstack[1] = _hostc ]]; then _hostc; else compdef _hostc hostc; fi`;
}

function fish(levels: Level[]): string {
  const word = (text: string): string => `'${text.replace(/[\\']/g, "\\$&")}'`;
  const lines = levels.flatMap(({ words, next, options }) => {
    const seen = words.map((each) => `__fish_seen_subcommand_from ${each}`);
    const unseen = next.length > 0 ? [`not __fish_seen_subcommand_from ${next.map(({ name }) => name).join(" ")}`] : [];
    const start = `complete -c hostc -n ${word([...seen, ...unseen].join("; and "))}`;
    return [
      ...next.map(({ name, summary }) => `${start} -f -a ${name} -d ${word(summary)}`),
      ...options.map(({ long = "", description, required, argChoices }) => {
        const value = argChoices ? ` -x -a ${word(argChoices.join(" "))}` : required ? " -r" : "";
        return `${start} -l ${long.slice(2)}${value} -d ${word(description)}`;
      }),
    ];
  });
  return lines.join("\n");
}

export function completion(shell: "bash" | "zsh" | "fish", program: Command, output: Output): number {
  output.print({ bash, zsh, fish }[shell](levelsOf(program)));
  return exitStatus.success;
}
