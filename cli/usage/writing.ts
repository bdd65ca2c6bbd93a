import { Argument } from "commander";
import { type Usage, withExample, withLogin, withSudo } from "./shared.ts";

/** The commands that help to write host files. */
export function declareWriting({ program, command, output, done }: Usage): void {
  const plain = (usage: string, description: string, example: string) =>
    withExample(program.command(usage).description(description), example);

  withSudo(
    withLogin(
      plain("init", "start a repository, or add a running machine to it", "hostc init --from ada@nas.home.arpa"),
    ),
  )
    .option("--from <user@address[:port]>", "describe this machine, changing nothing on it")
    .option("--name <name>", "what to call the host; by default its hostname")
    .option("--json", "print one JSON document")
    .action(async (options) => done(await (await import("../commands/init.ts")).init(options, output)));
  command(
    "why <host> <subject>",
    "show the lines behind an option, a path, a package or a unit",
    "hostc why hosts/nas.hc /etc/sanoid/sanoid.conf",
  ).action(async (host, subject, options) =>
    done(await (await import("../commands/why.ts")).why(host, subject, options, output)),
  );
  command("options [words...]", "search the options", "hostc options scrub", ["text", "json", "markdown"])
    .option("--hosts <hosts>", "also the options that these hosts declare")
    .action(async (words, options) =>
      done(await (await import("../commands/options.ts")).options(words, options, output)),
    );
  plain("fmt [paths...]", "format files or folders, by default this one; - is standard input", "hostc fmt hosts/")
    .option("--check", "change nothing, and fail if a file is not formatted")
    .option("--json", "print one JSON document")
    .action(async (paths, options) => done((await import("../commands/fmt.ts")).fmt(paths, options, output)));
  plain("lsp", "serve an editor on standard input and output", "hostc lsp --stdio")
    .option("--stdio", "the only transport, which some editors name")
    .option("--clientProcessId <pid>", "end when this process does")
    .action(async () => (await import("../commands/lsp.ts")).lsp());
  plain("completion", "print a script that completes hostc's commands", 'eval "$(hostc completion bash)"')
    .addArgument(new Argument("<shell>").choices(["bash", "zsh", "fish"]))
    .action(async (shell) => done((await import("../commands/completion.ts")).completion(shell, program, output)));
}
