import { Failure } from "../../applier/failure.ts";
import { Schema } from "../../compiler/check/schema.ts";
import { loadBuiltins } from "../../compiler/index.ts";
import { listOptions, type OptionEntry } from "../../compiler/inspect/options.ts";
import { reviveBuiltin } from "../../compiler/load/builtins.ts";
import { nearest } from "../../lang/suggest.ts";
import { builtinsDir, type FleetOptions, openFleet } from "../fleet.ts";
import { type Colors, exitStatus, harmless, type Output } from "../output.ts";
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

/** Those whose path has every word come before those whose documentation has the rest. */
function search(entries: OptionEntry[], words: string[]): OptionEntry[] {
  const has = (text: string): boolean => words.every((word) => text.toLowerCase().includes(word.toLowerCase()));
  // `users.ada.sudo` finds `users.NAME.sudo`.
  const isInstance = ({ path }: OptionEntry): boolean =>
    path.includes("NAME") &&
    new RegExp(`^${path.replace(/[^\w]/g, "\\$&").replaceAll("NAME", '("[^"]*"|[^.]+)')}$`).test(words.join(" "));
  const byPath = entries.filter((entry) => has(entry.path) || isInstance(entry));
  return [...new Set([...byPath, ...entries.filter(({ path, doc, type }) => has(`${path} ${type} ${doc ?? ""}`))])];
}

function show({ path, type, default: value, doc, variant, sameAs }: OptionEntry, colors: Colors): string {
  const head = `${colors.bold(harmless(path))}: ${colors.cyan(harmless(type))}${value ? ` = ${harmless(value)}` : ""}`;
  const notes = [variant && `With type = "${variant}".`, doc, sameAs && `Its fields are those of ${sameAs}.`];
  return [head, ...notes.flatMap((note) => (note ? harmless(note).replace(/^/gm, "    ") : []))].join("\n");
}

export async function options(words: string[], settings: Options, output: Output): Promise<number> {
  const all = await entriesOf(settings, output);
  const found = search(all, words);
  output.record({ options: found });
  if (found.length === 0) {
    const guess = nearest(words.join(" "), new Set(all.flatMap(({ path }) => [path, ...path.split(".")])));
    const help = guess ? `did you mean \`${guess}\`?` : "--hosts FOLDER searches your own options too";
    throw new Failure(`no option mentions \`${words.join(" ")}\``, help);
  }
  const isPage = settings.format === "markdown";
  output.print(isPage ? showReference(found) : found.map((entry) => show(entry, output.colors)).join("\n"));
  return exitStatus.success;
}
