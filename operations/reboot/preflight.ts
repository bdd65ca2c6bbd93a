// What is checked before any host goes down: that it can be unlocked, and that it loses no data.
import { findUnpersistedData } from "../../applier/generations/unpersisted.ts";
import { hasFreshRoot } from "../../applier/generations/view.ts";
import { encryptedOf } from "../../applier/resources/passphrase/encrypted.ts";
import { findMismatches } from "../../applier/resources/passphrase/mismatches.ts";
import type { Connection } from "../../target/connect.ts";
import { Failure } from "../../target/failure.ts";
import { heldKeys, holdsOneOf } from "../../target/held-keys.ts";
import { isInstalled, type Machine } from "../../target/machine.ts";
import { type Access, unlockingOf } from "../unlock/access.ts";
import { unlocksItself } from "./ask-host.ts";

/** Who opens the root: nobody has to, hostc through dropbear, or a person at the console. */
export type Unlocker = "itself" | "dropbear" | "console";

export interface Candidate {
  name: string;
  access: Access;
  consents: readonly string[];
}

const mostShown = 5;

async function whyNoDropbear({ access }: Candidate, { session }: Connection): Promise<string | undefined> {
  const { system, secrets } = access;
  const declared = (system.zfsRoot ?? system.ownRoot)?.dropbear;
  const dropbear = declared && unlockingOf(access).dropbear;
  if (!dropbear) return "it has no dropbear";
  if (!holdsOneOf(await heldKeys(dropbear.endpoint), declared.authorizedKeys))
    return "you hold none of `dropbear.authorizedKeys`";
  await dropbear.passphrase();
  const mismatches = await findMismatches(session, system, secrets);
  return mismatches.some((each) => each.system) ? "the declared passphrase does not open its root" : undefined;
}

/** It may ask for the passphrase. */
export async function findUnlocker(candidate: Candidate, connection: Connection, machine: Machine): Promise<Unlocker> {
  const { name, access, consents } = candidate;
  const isLocked = isInstalled(machine) && encryptedOf(access.system).some(({ system }) => system);
  if (!isLocked || (await unlocksItself(connection.session))) return "itself";
  const reason = await whyNoDropbear(candidate, connection);
  if (reason === undefined) return "dropbear";
  if (consents.includes(`console:${name}`)) return "console";
  throw new Failure(
    `it would wait for its passphrase, and ${reason}`,
    `if somebody can type it at the console, add --consent console:${name}`,
  );
}

export async function requireNothingLost(
  candidate: Candidate,
  { session }: Connection,
  machine: Machine,
): Promise<void> {
  const { name, access, consents } = candidate;
  const { system } = access;
  if (consents.includes(`unpersisted:${name}`) || !hasFreshRoot({ system, machine })) return;
  const places = await findUnpersistedData(session, machine.rootDataset ?? "", system);
  if (places.length === 0) return;
  const more = places.length > mostShown ? `, and ${places.length - mostShown} more places` : "";
  throw new Failure(
    `a reboot erases the data in ${places.slice(0, mostShown).join(", ")}${more}`,
    `\`hostc plan\` has the lines that keep it; to give it up, add --consent unpersisted:${name}`,
  );
}
