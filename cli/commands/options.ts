import { Schema } from "../../compiler/check/schema.ts";
import { loadBuiltins } from "../../compiler/index.ts";
import { listOptions, type OptionEntry } from "../../compiler/inspect/options.ts";
import { reviveBuiltin } from "../../compiler/load/builtins.ts";
import { nearest } from "../../lang/suggest.ts";
import { builtinsDir, type FleetOptions, openFleet } from "../../operations/fleet.ts";
import { Failure } from "../../target/failure.ts";
import { type Colors, exitStatus, harmless, type Output } from "../output.ts";
import { searchOptions } from "../search-options.ts";
import { showReference } from "../show-reference.ts";

interface Options extends FleetOptions {
  hosts?: string;
  format?: string;
}

async function entriesOf(options: Options, output: Output): Promise<OptionEntry[]> {
  const builtins = loadBuiltins(builtinsDir);
  if (options.hosts === undefined)
    return listOptions(new Schema(builtins.modules.map((each) => reviveBuiltin(each, builtins, builtinsDir))).root);
  const { hosts } = await openFleet([options.hosts], { ...options, builtins }, output);
  const all = hosts.flatMap((host) => listOptions(host.evaluation.program.schema.root));
  return [...new Map(all.map((entry) => [`${entry.path} ${entry.variant}`, entry])).values()];
}

function show({ path, type, default: value, doc, computed, variant, sameAs }: OptionEntry, colors: Colors): string {
  const head = `${colors.bold(harmless(path))}: ${colors.cyan(harmless(type))}${value ? ` = ${harmless(value)}` : ""}`;
  const notes = [
    computed && "Computed: read it, but do not set it.",
    variant && `With type = "${variant}".`,
    doc,
    sameAs && `Its fields are those of ${sameAs}.`,
  ];
  return [head, ...notes.flatMap((note) => (note ? harmless(note).replace(/^/gm, "    ") : []))].join("\n");
}

export async function options(words: string[], settings: Options, output: Output): Promise<number> {
  const all = await entriesOf(settings, output);
  const settable = searchOptions(
    all.filter(({ computed }) => !computed),
    words,
  );
  // A computed option is shown only to someone who is looking for nothing else.
  const found =
    settable.length > 0 && !all.some(({ computed, path }) => computed && path === words.join(" "))
      ? settable
      : searchOptions(all, words);
  output.record({ options: found });
  if (found.length === 0) {
    const guess = nearest(words.join(" "), new Set(all.flatMap(({ path }) => [path, ...path.split(".")])));
    const wider =
      settings.hosts === undefined
        ? `\`hostc options ${words.join(" ")} --hosts hosts/\` searches your own modules too`
        : "a program that has no options is set up with `packages`, `files` and `systemd.services`";
    const help = guess ? `did you mean \`${guess}\`? Or else ${wider}` : wider;
    throw new Failure(`no option mentions \`${words.join(" ")}\``, help);
  }
  const isPage = settings.format === "markdown";
  output.print(isPage ? showReference(found) : found.map((entry) => show(entry, output.colors)).join("\n"));
  return exitStatus.success;
}
