import { type Command, InvalidArgumentError } from "commander";
import { defaultPace } from "../../operations/apply/pace.ts";
import type { BatchSize } from "../../operations/apply/waves.ts";
import type { GenerationRange } from "../../operations/generations/compare.ts";
import { collect, type Usage, whole, withTargets } from "./shared.ts";

export function batchSize(text: string): BatchSize {
  if (/^[1-9]\d{0,8}$/.test(text)) return { hosts: Number(text) };
  if (/^([1-9]\d?|100)%$/.test(text)) return { percent: Number.parseInt(text, 10) };
  throw new InvalidArgumentError("It takes a whole number above 0, or a share from 1% to 100%.");
}

function range(text: string): GenerationRange {
  const [, from, to] = /^([1-9]\d{0,8})(?:\.\.([1-9]\d{0,8}))?$/.exec(text) ?? [];
  if (from === undefined) throw new InvalidArgumentError("It takes a generation, or two as in 3..5.");
  return { from: Number(from), ...(to && { to: Number(to) }) };
}

export function withPace(command: Command): Command {
  return withTargets(command)
    .option("--parallel <hosts>", "how many hosts to work on at once", whole, defaultPace.parallel)
    .option(
      "--timeout <seconds>",
      "give up on a host that is silent for this long while it is planned",
      whole,
      defaultPace.timeout,
    );
}

const consent = [
  "--consent <kind:name>",
  "agree to the change of one disk, pool, volume, link or retention that a plan asks about",
  collect,
] as const;
const verbose = ["-v, --verbose", "show every change of the built-in features, and the declared storage"] as const;
const quick = ["--quick", "leave out the search for unpersisted data, and the test of the disks' passphrases"] as const;
const noWayBack = ["--no-way-back", "keep the change without confirming it over a new connection"] as const;

/** The commands that work on any Debian. */
export function declareApplying({ command, output, done }: Usage): void {
  withPace(command("plan <hosts...>", "show what apply would do", "hostc plan hosts/vault.hc"))
    .option("--allow-lock-out", "accept a plan that ends your own access")
    .option(...consent)
    .option("--upgrade", "plan to upgrade the packages too")
    .option(...verbose)
    .option(...quick)
    .option("--detailed-exitcode", "exit with 2 if anything would change")
    .action(async (hosts, options) => done(await (await import("../commands/plan.ts")).plan(hosts, options, output)));
  withPace(
    command("apply <hosts...>", "show the plan, ask, and carry it out", "hostc apply hosts/nas.hc --root out/nas"),
  )
    .option("--allow-lock-out", "accept a plan that ends your own access")
    .option(...consent)
    .option("--upgrade", "upgrade the packages too")
    .option(...verbose)
    .option("--canary <host-or-count>", "change this host, or this many, before any other", collect)
    .option("--batch <count-or-percent>", "change this many hosts, and only then the next", batchSize)
    .option(...noWayBack)
    .option("-y, --yes", "do not ask")
    .action(async (hosts, options) => done(await (await import("../commands/apply.ts")).apply(hosts, options, output)));
  withTargets(command("status <hosts...>", "show health, drift, and the age of backups", "hostc status hosts/"))
    .option("--unlock-port <port>", "reach dropbear here, as through a forwarded port", whole)
    .option("--timeout <seconds>", "how long to wait for each answer of a host", whole, 120)
    .option(...quick)
    .action(async (hosts, options) =>
      done(await (await import("../commands/status.ts")).status(hosts, options, output)),
    );

  withTargets(command("generations <host>", "list a host's generations", "hostc generations hosts/nas.hc"))
    .option("--diff <from[..to]>", "show what differs between two, or from this one to the current", range)
    .action(async (host, options) =>
      done(await (await import("../commands/generations.ts")).generations(host, options, output)),
    );
  withTargets(command("rollback <hosts...>", "return to an earlier generation", "hostc rollback hosts/nas.hc --to 3"))
    .option("--parallel <hosts>", "how many hosts to plan at once", whole, defaultPace.parallel)
    .option("--timeout <seconds>", "give up on a login that takes this long", whole, defaultPace.timeout)
    .option("--to <generation>", "this one, instead of the previous", whole)
    .option("--data <app>", "bring back this app's data too, as it was under that version", collect)
    .option("--next-boot", "only choose it for the next boot")
    .option(...consent)
    .option(...noWayBack)
    .option("-y, --yes", "do not ask")
    .action(async (hosts, options) =>
      done(await (await import("../commands/rollback.ts")).rollback(hosts, options, output)),
    );
}
