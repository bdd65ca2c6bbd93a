import { planJob } from "../../applier/converge.ts";
import { discover } from "../../applier/discover/findings.ts";
import { describeAdoption, describeHost } from "../../applier/discover/host-file.ts";
import { Failure } from "../../applier/failure.ts";
import { probeMachine } from "../../applier/machine.ts";
import type { Plan } from "../../applier/plan/plan.ts";
import { readState } from "../../applier/state.ts";
import type { SshEndpoint } from "../../applier/transport/ssh.ts";
import type { Connection } from "../../applier/transport/target.ts";
import { isMap } from "../../compiler/index.ts";
import { realPath } from "../../compiler/load/files.ts";
import { folderOf, openFleet, openOne, theOnly } from "../fleet.ts";
import type { Output } from "../output.ts";
import { secretsFor } from "../terminal.ts";

/** The file that describes a machine: its path, and its text. */
export async function describeMachine(
  connection: Connection,
  endpoint: SshEndpoint,
  chosenName: string | undefined,
  output: Output,
): Promise<[string, string]> {
  const { session } = connection;
  const [{ release }, stored] = await Promise.all([probeMachine(connection), readState(session, false)]);
  if (stored.host !== null) {
    const help = "use the host file that it was applied from: a new one would make hostc remove what that one made";
    throw new Failure(`hostc manages ${session.name} already, as \`${stored.host}\``, help);
  }
  if (release !== "trixie" && release !== "bookworm")
    throw new Failure(`${session.name} runs ${release || "an unknown release"}, and hostc manages Debian 13 and 12`);
  const found = await discover(session);
  const name = chosenName ?? (/^\w[\w-]*/.exec(found("name"))?.[0] || "server");
  const file = `hosts/${name}.hc`;
  const text = describeHost(found, endpoint, release);
  const draft = `${text}\n${describeAdoption(found, new Map())}`;
  const unsaved = (path: string): string | undefined => (path === realPath(file) ? draft : undefined);
  const parts = theOnly(await openFleet([file], { unsaved }, output)).get(["adopted", "now"]);
  return [file, isMap(parts) ? `${text}\n${describeAdoption(found, parts)}` : draft];
}

export async function firstPlan(file: string, connection: Connection, output: Output): Promise<Plan> {
  const { host, system } = await openOne(file, {}, output);
  return (await planJob({ system, connection, secrets: secretsFor(folderOf(host)), ids: {}, scope: "host" })).plan;
}
