import { batchSize, withPace } from "./applying.ts";
import { collect, type Usage, whole, withSsh, withSudo } from "./shared.ts";

/** The commands that keep hosts up to date. */
export function declareUpdating({ command, output, done }: Usage): void {
  withPace(command("updates <hosts...>", "list pending packages, images and reboots", "hostc updates hosts/"))
    .option("--detailed-exitcode", "exit with 2 if anything is pending")
    .action(async (hosts, options) =>
      done(await (await import("../commands/updates.ts")).updates(hosts, options, output)),
    );
  withSudo(
    withSsh(command("reboot <hosts...>", "reboot, unlock, and wait for health", "hostc reboot hosts/ --if-needed")),
  )
    .option("--target <user@address[:port]>", "reach the host here instead of at host.address")
    .option("--if-needed", "only the hosts for which a reboot is due")
    .option("--batch <count-or-percent>", "reboot this many hosts at once, instead of one", batchSize)
    .option(
      "--consent <kind:host>",
      "unpersisted:HOST gives up such data; console:HOST has somebody unlock it",
      collect,
    )
    .option("--wait <seconds>", "how long to wait for a replication, resilver or apply to end", whole, 600)
    .option("--timeout <seconds>", "how long to wait for a host to come back", whole, 600)
    .option("-y, --yes", "do not ask")
    .action(async (hosts, options) =>
      done(await (await import("../commands/reboot.ts")).reboot(hosts, options, output)),
    );
}
