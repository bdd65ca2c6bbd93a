import type { System } from "../../../generators/system/index.ts";
import type { Secrets } from "../../../target/secrets/secrets.ts";
import type { Session } from "../../../target/session.ts";
import { conditionOf, type Encrypted, encryptedOf, printKey, tryKey } from "./encrypted.ts";

/**
 * The declared LUKS volumes and encryption roots that their declared passphrase does not open. It asks nothing, so it
 * passes over a secret that needs a prompt and has not been resolved yet. It also passes over what it cannot reach: an
 * absent disk, a pool that is not imported, or a system without cryptsetup or ZFS.
 */
export async function findMismatches(session: Session, system: System, secrets: Secrets): Promise<Encrypted[]> {
  const found = encryptedOf(system).map(async (thing) => {
    const key = await secrets.lineAtHand(thing.passphrase);
    if (!key || !(await conditionOf(session, thing, null))) return [];
    return (await tryKey(session, thing, printKey(key))).opens === false ? [thing] : [];
  });
  return (await Promise.all(found)).flat();
}
