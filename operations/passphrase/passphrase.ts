import { encryptedOf } from "../../applier/resources/passphrase/encrypted.ts";
import type { System } from "../../generators/system/index.ts";
import { requireConfirmation } from "../confirm.ts";
import { Connections } from "../connections.ts";
import { compile, type FleetOptions, openFleet, theOnly } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import { hostPlanOf, planReportOf } from "../plan-report.ts";
import { secretOfFlag } from "../secret-flag.ts";
import { secretsFor } from "../secrets.ts";
import type { TargetOptions } from "../targets.ts";
import { preparePassphrases } from "./change.ts";

export interface PassphraseOptions extends FleetOptions, TargetOptions {
  /** References of secrets. */
  old?: string[];
  yes?: boolean;
}

function hasTypedPassphrase(system: System): boolean {
  const parts = encryptedOf(system).flatMap(({ passphrase }) => passphrase.secret);
  return parts.some((part) => typeof part !== "string" && part.secret.startsWith("prompt:"));
}

export async function changePassphrases(path: string, options: PassphraseOptions, frontend: Frontend): Promise<void> {
  const old = (options.old ?? []).map((reference) => secretOfFlag("--old", reference));
  if (!options.yes) frontend.requireUser("change passphrases");
  const fleet = await openFleet([path], options, frontend);
  const host = theOnly(fleet);
  const system = compile(host, frontend);
  const connections = new Connections(options, frontend);
  try {
    const connection = await connections.to(host, fleet);
    if (hasTypedPassphrase(system))
      frontend.notify({ type: "notice", text: "Type each declared passphrase as it is to be from now on." });
    const { plan, run } = await preparePassphrases({ connection, system, secrets: secretsFor(host, frontend), old });
    const shown = hostPlanOf(host.name, connection.session.name, plan);
    frontend.notify({ type: "plan", plan: shown });
    if (!options.yes) frontend.notify({ type: "confirming", plan: shown });
    frontend.notify({ type: "data", fields: { hosts: { [host.name]: planReportOf(plan) } } });
    if (plan.steps.length === 0) return;
    if (!options.yes) await requireConfirmation(`Change these passphrases of ${host.name}?`, frontend);
    await run((text) => frontend.notify({ type: "step", host: host.name, text }));
    frontend.notify({ type: "result", text: `${host.name}: the passphrases are changed` });
  } finally {
    connections.close();
  }
}
