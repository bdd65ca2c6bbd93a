import { Command, Option } from "commander";
import manifest from "../package.json" with { type: "json" };
import type { Output } from "./output.ts";

function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

function withTargets(command: Command): Command {
  const places = ["target", "local", "root"];
  const place = (flags: string, description: string): Option => {
    const option = new Option(flags, description);
    return option.conflicts(places.filter((name) => name !== option.name()));
  };
  return command
    .addOption(place("--target <user@address[:port]>", "reach the host here instead of at host.address"))
    .addOption(place("--local", "work on this machine"))
    .addOption(place("--root <dir>", "work on a directory"))
    .option("--ssh-config <file>", "the configuration file for ssh");
}

/** Each command's code is loaded only when it runs. `done` takes its exit status. */
export function createProgram(output: Output, done: (status: number) => void): Command {
  const program = new Command("hostc")
    .description("Declarative Debian hosts. HOSTS is host files, or a folder of them.")
    .version(manifest.version)
    .showSuggestionAfterError()
    .exitOverride();

  const command = (usage: string, description: string, example: string): Command =>
    program
      .command(usage)
      .description(description)
      .option("--with <file>", "add a module to every host for this run", collect)
      .option("--tag <tag>", "only the hosts with this tag", collect)
      .option("--json", "print one JSON document")
      .addOption(new Option("--format <format>", "json is the same as --json").choices(["text", "json"]))
      .addHelpText("after", `\nExample:\n  ${example}`);

  command("check <hosts...>", "run every check, without a network", "hostc check hosts/").action(
    async (hosts, options) => done(await (await import("./commands/check.ts")).check(hosts, options, output)),
  );
  command("eval <hosts...>", "print a merged value as JSON", "hostc eval hosts/nas.hc sanoid.templates")
    .usage("[options] <hosts...> [option]")
    .action(async (words, options) =>
      done(await (await import("./commands/eval.ts")).evaluate(words, options, output)),
    );
  command("build <hosts...>", "write each host's files and partition plans", "hostc build hosts/ --out out")
    .requiredOption("--out <dir>", "where to write them")
    .action(async (hosts, options) => done(await (await import("./commands/build.ts")).build(hosts, options, output)));
  withTargets(command("plan <hosts...>", "show what apply would do", "hostc plan hosts/vault.hc"))
    .option("--detailed-exitcode", "exit with 2 if anything would change")
    .action(async (hosts, options) => done(await (await import("./commands/plan.ts")).plan(hosts, options, output)));
  withTargets(
    command("apply <hosts...>", "show the plan, ask, and carry it out", "hostc apply hosts/nas.hc --root out/nas"),
  )
    .option("-y, --yes", "do not ask")
    .action(async (hosts, options) => done(await (await import("./commands/apply.ts")).apply(hosts, options, output)));
  return program;
}
