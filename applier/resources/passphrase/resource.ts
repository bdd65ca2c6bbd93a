import type { Probe, Resource } from "../../plan/resource.ts";
import { conditionOf, type Encrypted, encryptedOf, printKey, tryKey } from "./encrypted.ts";

const reasons = {
  unfinished: "a change of its passphrase was cut short; run `hostc passphrase` again, and keep both until then",
  wrong: "the declared passphrase does not open it; keep the old one until `hostc passphrase` has changed it",
  stale: "its stored key is not the declared passphrase; run `hostc passphrase`",
};

async function faultOf({ session, secrets }: Probe, thing: Encrypted): Promise<keyof typeof reasons | null> {
  const key = await secrets.lineAtHand(thing.passphrase);
  const condition = await conditionOf(session, thing, key);
  if (condition?.unfinished) return "unfinished";
  // A trial takes seconds, and the stored key is tried at each boot.
  if (!condition || !key || condition.stored === "same") return null;
  if ((await tryKey(session, thing, printKey(key))).opens === false) return "wrong";
  return condition.stored === "other" ? "stale" : null;
}

/** Names what its declared passphrase does not open. An apply never changes one. */
export const passphrases: Resource<{ thing: Encrypted; fault: keyof typeof reasons | null }[]> = {
  unverified: true,
  slowCheck: true,
  probe(probe) {
    const things = probe.scope === "host" && probe.machine.level === "running" ? encryptedOf(probe.system) : [];
    return Promise.all(things.map(async (thing) => ({ thing, fault: await faultOf(probe, thing) })));
  },

  plan(facts, _, planner) {
    for (const { thing, fault } of facts)
      if (fault) planner.warn("error", "passphrase", thing.kind, thing.name, reasons[fault]);
  },
};
