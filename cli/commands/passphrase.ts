import { changesOf } from "../../applier/plan/plan.ts";
import { encryptedOf } from "../../applier/resources/passphrase/encrypted.ts";
import type { System } from "../../generators/system/index.ts";
import { compile, type FleetOptions, folderOf, openFleet, theOnly } from "../../operations/fleet.ts";
import { preparePassphrases } from "../../operations/passphrase/change.ts";
import { Failure } from "../../target/failure.ts";
import { Connections } from "../connections.ts";
import { exitStatus, type Output } from "../output.ts";
import { secretOfFlag } from "../secret-flag.ts";
import { showPlan } from "../show-plan.ts";
import type { TargetOptions } from "../targets.ts";
import { confirm, requireTerminal, secretsFor } from "../terminal.ts";

interface Options extends FleetOptions, TargetOptions {
  /** References of secrets. */
  old?: string[];
  yes?: boolean;
}

function hasTypedPassphrase(system: System): boolean {
  const parts = encryptedOf(system).flatMap(({ passphrase }) => passphrase.secret);
  return parts.some((part) => typeof part !== "string" && part.secret.startsWith("prompt:"));
}

export async function passphrase(path: string, options: Options, output: Output): Promise<number> {
  const old = (options.old ?? []).map((reference) => secretOfFlag("--old", reference));
  if (!options.yes) requireTerminal("change passphrases");
  const fleet = await openFleet([path], options, output);
  const host = theOnly(fleet);
  const system = compile(host, output);
  const connections = new Connections(options);
  try {
    const connection = await connections.to(host, fleet);
    if (hasTypedPassphrase(system)) output.tell("Type each declared passphrase as it is to be from now on.");
    const { plan, run } = await preparePassphrases({ connection, system, secrets: secretsFor(folderOf(host)), old });
    const shown = showPlan(host.name, connection.session.name, plan, output.colors);
    if (output.json && !options.yes) output.tell(shown);
    output.print(shown);
    const { deferred, refused, notes } = plan;
    output.record({ hosts: { [host.name]: { changes: changesOf(plan), deferred, refused, notes } } });
    if (plan.steps.length === 0) return exitStatus.success;
    if (!options.yes && !(await confirm(`Change these passphrases of ${host.name}?`)))
      throw new Failure("not confirmed, so nothing is changed");
    await run((step) => output.progress(`${host.name}: ${step}`));
    output.print(`${host.name}: the passphrases are changed`);
    return exitStatus.success;
  } finally {
    connections.close();
  }
}
