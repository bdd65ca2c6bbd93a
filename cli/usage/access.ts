import { InvalidArgumentError } from "commander";
import { defaultPace } from "../../operations/apply/pace.ts";
import { UsageError } from "../../target/failure.ts";
import { collect, type Usage, whole, withExample, withLogin, withMachines } from "./shared.ts";

/** The parser drops `--`, and gives the words of both sides as one list. */
function splitAtDashes(operands: readonly string[]): [hosts: string[], words: string[]] {
  const at = process.argv.indexOf("--", 2);
  const hosts = operands.length - (at < 0 ? 0 : process.argv.length - at - 1);
  if (hosts < 1) throw new UsageError("no host is named", "give host files before `--`, and the command after it");
  return [operands.slice(0, hosts), operands.slice(hosts)];
}

function lineCount(text: string): number | "all" {
  if (text === "all") return text;
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It takes a whole number, or `all`.");
}

const timeout = ["--timeout <seconds>", "give up on a login that takes this long", whole, defaultPace.timeout] as const;

/** The commands that reach a host for its administrator's own work. */
export function declareAccess({ program, command, output, done }: Usage): void {
  withMachines(command("exec <hosts...>", "run a command on each host, as root", "hostc exec hosts/ -- df -h /"))
    .usage("[options] <hosts...> -- <words...>")
    .option("--parallel <hosts>", "how many hosts to work on at once", whole, defaultPace.parallel)
    .option(...timeout)
    .action(async (operands, options) =>
      done(await (await import("../commands/exec.ts")).exec(...splitAtDashes(operands), options, output)),
    );
  withLogin(withExample(program.command("ssh <host> [words...]"), "hostc ssh hosts/nas.hc"))
    .description("log in to a host")
    .usage("[options] <host> [-- <words...>]")
    .option("--with <file>", "add a module to the host for this run", collect)
    .option("--target <user@address[:port]>", "reach the host here instead of at host.address")
    .action(async (host, words, options) =>
      done(await (await import("../commands/ssh.ts")).ssh(host, words, options, output)),
    );
  withMachines(
    command("logs <host> [unit]", "show the journal, or a unit's or app's", "hostc logs hosts/nas.hc ssh -f"),
  )
    .option("-f, --follow", "go on to show new entries")
    .option("-n, --lines <count>", "only the last so many, or `all`; without --since, by default 100", lineCount)
    .option("--since <time>", "from this time on, as journalctl reads it: -1h, yesterday, 2026-05-01")
    .option(...timeout)
    .action(async (host, unit, options) =>
      done(await (await import("../commands/logs.ts")).logs(host, { ...options, unit }, output)),
    );
}
