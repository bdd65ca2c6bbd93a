import { Command, InvalidArgumentError, Option } from "commander";
import manifest from "../package.json" with { type: "json" };
import type { Output } from "./output.ts";

/** The checks of `install` that judge, and so may be wrong. */
const ignorable = ["memory", "lockdown", "driver", "address", "key"];

function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

function whole(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError("It takes a whole number above 0.");
  return Number(text);
}

function withSsh(command: Command): Command {
  return command
    .option("--ssh-config <file>", "the configuration file for ssh")
    .option("--unlock-port <port>", "reach dropbear here, as through a forwarded port", whole);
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
    .option("--allow-lock-out", "accept a plan that ends your own access")
    .option("--upgrade", "plan to upgrade the packages too")
    .option("--detailed-exitcode", "exit with 2 if anything would change")
    .action(async (hosts, options) => done(await (await import("./commands/plan.ts")).plan(hosts, options, output)));
  withTargets(
    command("apply <hosts...>", "show the plan, ask, and carry it out", "hostc apply hosts/nas.hc --root out/nas"),
  )
    .option("--allow-lock-out", "accept a plan that ends your own access")
    .option("--upgrade", "upgrade the packages too")
    .option("-y, --yes", "do not ask")
    .action(async (hosts, options) => done(await (await import("./commands/apply.ts")).apply(hosts, options, output)));

  withSsh(
    command(
      "install <host>",
      "wipe a machine and install the host on it",
      "hostc install hosts/nas.hc --target root@192.0.2.7",
    ),
  )
    .requiredOption("--target <user@address[:port]>", "the machine, running any Linux")
    .addOption(new Option("--keep-data", "replace only the system, and wipe nothing").conflicts("wipe"))
    .option("--wipe <pool-or-disk>", "destroy what this pool or data disk holds", collect)
    .addOption(new Option("--ignore <checks...>", "go on although these checks fail").choices(ignorable))
    .option("--base <dir>", "a base system that was built elsewhere")
    .addOption(
      new Option("--builder <user@address[:port]>", "build the base system on this Debian machine").conflicts("base"),
    )
    .option("-y, --yes", "do not ask")
    .action(async (host, options) =>
      done(await (await import("./commands/install.ts")).install(host, options, output)),
    );
  withSsh(command("unlock <hosts...>", "open encrypted roots through dropbear", "hostc unlock hosts/"))
    .option("--target <user@address[:port]>", "reach the host's sshd here instead of at host.address")
    .option("--timeout <seconds>", "how long to wait for a host", whole, 600)
    .action(async (hosts, options) =>
      done(await (await import("./commands/unlock.ts")).unlock(hosts, options, output)),
    );
  withTargets(command("generations <host>", "list a host's generations", "hostc generations hosts/nas.hc")).action(
    async (host, options) => done(await (await import("./commands/generations.ts")).generations(host, options, output)),
  );
  withTargets(command("rollback <host>", "return to an earlier generation", "hostc rollback hosts/nas.hc --to 3"))
    .option("--to <generation>", "this one, instead of the previous", whole)
    .option("-y, --yes", "do not ask")
    .action(async (host, options) =>
      done(await (await import("./commands/rollback.ts")).rollback(host, options, output)),
    );
  withTargets(command("unpersisted <host>", "list what the next boot will erase", "hostc unpersisted hosts/nas.hc"))
    .option("--all", "also caches, logs and the files inside new directories")
    .action(async (host, options) =>
      done(await (await import("./commands/unpersisted.ts")).unpersisted(host, options, output)),
    );
  command(
    "vm <host>",
    "install the host in QEMU, with throwaway keys and secrets",
    "hostc vm hosts/web.hc --forward 8080",
  )
    .option("--run <command>", "run this in the machine, and end")
    .option("--forward <port>", "make a port of the machine reachable", (text, earlier: number[] = []) => [
      ...earlier,
      whole(text),
    ])
    .addOption(new Option("--firmware <kind>", "by default UEFI, where QEMU has it").choices(["uefi", "bios"]))
    .option("--memory <MiB>", "the machine's memory", whole, 3072)
    .option("--disk-size <GiB>", "the size of each disk; they take only what is written", whole, 32)
    .option("--base <dir>", "a base system that was built elsewhere")
    .action(async (host, options) => done(await (await import("./commands/vm.ts")).vm(host, options, output)));
  return program;
}
