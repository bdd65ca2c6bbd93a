import { type Command, InvalidArgumentError, Option } from "commander";
import type { Output } from "../output.ts";

/** What the files of this folder declare their commands with. Each command's code is loaded only when it runs. */
export interface Usage {
  program: Command;
  /** Adds a command on hosts, with the flags that all of those have. */
  command(usage: string, description: string, example: string, formats?: readonly string[]): Command;
  output: Output;
  /** Takes the command's exit status. */
  done(status: number): void;
}

export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function whole(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError("It takes a whole number above 0.");
  return Number(text);
}

export function withExample(command: Command, example: string): Command {
  return command.addHelpText("after", `\nExample:\n  ${example}`);
}

export function withLogin(command: Command): Command {
  return command
    .option("--ssh-config <file>", "the configuration file for ssh")
    .option("--user <name>", "log in as this user instead of host.user");
}

export function withSudo(command: Command): Command {
  return command.option(
    "--sudo-password <secret>",
    "where to find sudo's password, such as env:NAME; else it is asked",
  );
}

export function withSsh(command: Command): Command {
  return withLogin(command).option("--unlock-port <port>", "reach dropbear here, as through a forwarded port", whole);
}

function place(flags: string, description: string): Option {
  const option = new Option(flags, description);
  return option.conflicts(["target", "local", "root"].filter((name) => name !== option.name()));
}

/** For a command that needs a running machine. */
export function withMachines(command: Command): Command {
  command
    .addOption(place("--target <user@address[:port]>", "reach the host here instead of at host.address"))
    .addOption(place("--local", "work on this machine"));
  return withSudo(withLogin(command));
}

export function withTargets(command: Command): Command {
  return withMachines(command).addOption(place("--root <dir>", "work on a directory"));
}
