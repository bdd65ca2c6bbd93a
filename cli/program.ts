import { Command, Option } from "commander";
import manifest from "../package.json" with { type: "json" };
import type { Output } from "./output.ts";
import { declareAccess } from "./usage/access.ts";
import { declareApplying } from "./usage/applying.ts";
import { declareInstalling } from "./usage/installing.ts";
import { declareReading } from "./usage/reading.ts";
import { declareSecrets } from "./usage/secrets.ts";
import { collect, type Usage, withExample } from "./usage/shared.ts";
import { declareUpdating } from "./usage/updating.ts";
import { declareWriting } from "./usage/writing.ts";

/** `done` takes the exit status of the command that runs. */
export function createProgram(output: Output, done: (status: number) => void): Command {
  const program = new Command("hostc")
    .description("Declarative Debian hosts. HOSTS is host files, or a folder of them.")
    .version(manifest.version)
    .showSuggestionAfterError()
    .exitOverride();

  const command: Usage["command"] = (usage, description, example, formats = ["text", "json"]) =>
    withExample(program.command(usage), example)
      .description(description)
      .option("--with <file>", "add a module to every host for this run", collect)
      .option("--tag <tag>", "only the hosts with this tag", collect)
      .option("--json", "print one JSON document")
      .addOption(new Option("--format <format>", "what to write").choices(formats));

  for (const declare of [
    declareReading,
    declareApplying,
    declareAccess,
    declareUpdating,
    declareInstalling,
    declareSecrets,
    declareWriting,
  ])
    declare({ program, command, output, done });
  return withExample(program, "hostc init --from ada@nas.home.arpa && hostc plan hosts/");
}
