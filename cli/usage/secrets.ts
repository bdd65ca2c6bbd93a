import type { Command } from "commander";
import { collect, type Usage, withExample, withTargets } from "./shared.ts";

/** The commands that change secrets: the passphrases of a host's disks, and age files. */
export function declareSecrets({ program, command: onHost, output, done }: Usage): void {
  withTargets(
    onHost(
      "passphrase <host>",
      "give encrypted volumes and datasets their declared passphrase",
      "hostc passphrase hosts/nas.hc --old env:OLD",
    ),
  )
    .option("--old <secret>", "what opens them now, such as env:OLD; by default the stored key, or a prompt", collect)
    .option("-y, --yes", "do not ask")
    .action(async (host, options) =>
      done(await (await import("../commands/passphrase.ts")).passphrase(host, options, output)),
    );

  const secret = withExample(program.command("secret"), "hostc secret edit db.age").description(
    "edit, generate and re-encrypt age files",
  );
  const command = (usage: string, description: string, example: string): Command =>
    withExample(secret.command(usage), example)
      .description(description)
      .option("-r, --recipient <key>", "encrypt to this public key, besides those in .age-recipients", collect)
      .option("--allow-lock-out", "write a file that none of your own keys opens")
      .option("--json", "print one JSON document");

  command("edit <file>", "change a secret in your editor, or set it from a pipe", "hostc secret edit db.age").action(
    async (file, options) => done(await (await import("../commands/secret.ts")).edit(file, options, output)),
  );
  command("generate <file>", "give a secret a new random value", "hostc secret generate hosts/secrets/db.age").action(
    async (file, options) => done(await (await import("../commands/secret.ts")).generate(file, options, output)),
  );
  withExample(secret.command("show <file>"), "hostc secret show hosts/secrets/db.age")
    .description("print a secret")
    .action(async (file) => done(await (await import("../commands/secret.ts")).show(file, output)));
  command(
    "rekey <paths...>",
    "encrypt files, or folders of them, to today's recipients",
    "hostc secret rekey hosts/",
  ).action(async (paths, options) => done(await (await import("../commands/secret.ts")).rekey(paths, options, output)));
}
