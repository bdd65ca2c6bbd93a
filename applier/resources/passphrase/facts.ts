// What a change of passphrase has to do, and with which keys. All of it is found out before anything changes.
import type { SecretText, System } from "../../../generators/system/index.ts";
import { Failure, indent } from "../../../target/failure.ts";
import type { Secrets } from "../../../target/secrets/secrets.ts";
import type { Session } from "../../../target/session.ts";
import { type Script, sh } from "../../../target/shell/script.ts";
import type { SecretUse } from "../../plan/plan.ts";
import { probeExtraKeys } from "../storage/luks-keys.ts";
import { conditionOf, type Encrypted, encryptedOf, type KeyTest, printKey, tryKey } from "./encrypted.ts";

export interface Work {
  thing: Encrypted;
  /** The declared passphrase opens it already, so only what follows from that is left. */
  opens: boolean;
  /** What else opens it: a secret, or a file on the host. Null where none is needed. */
  old: SecretUse | { file: string } | null;
  /** `old` is this extra key, which stays, and tells nothing of the former passphrase. */
  extraKey?: string;
}

export interface PassphraseFacts {
  work: Work[];
  /** Declared, and not there to be changed. */
  absent: Encrypted[];
}

/** Bytes, by zfs-load-key(8). */
const zfsLengths = { least: 8, most: 512 };

class Prober {
  private readonly known: SecretText[];

  constructor(
    private readonly session: Session,
    private readonly secrets: Secrets,
    private readonly given: readonly SecretText[],
  ) {
    this.known = [...given];
  }

  async workFor(thing: Encrypted): Promise<Work | "absent" | "none"> {
    const { session, secrets } = this;
    const { kind, name, keyFile } = thing;
    if (!(await conditionOf(session, thing, null))) return "absent";
    const key = await secrets.resolveLine(thing.passphrase, `the passphrase of ${name}`, true);
    const [condition, trial] = await Promise.all([conditionOf(session, thing, key), this.try(thing, printKey(key))]);
    if (!condition) return "absent";
    const extraKey = await this.extraKeyOf(thing, trial);
    if (extraKey !== undefined)
      throw new Failure(`the declared passphrase of ${name} is its extra key ${extraKey}`, "choose another");
    const opens = trial.opens === true;
    if (opens && !condition.unfinished && condition.stored !== "other") return "none";
    if (kind === "dataset") {
      if (!opens && (key.length < zfsLengths.least || key.length > zfsLengths.most))
        throw new Failure(`the passphrase of ${name} must have ${zfsLengths.least} to ${zfsLengths.most} bytes`);
      if (opens || condition.loaded) return { thing, opens, old: null };
    }
    const files = keyFile === null ? [] : kind === "dataset" ? [keyFile, `${keyFile}.new`] : [keyFile];
    for (const file of condition.stored === "other" ? files : []) {
      if ((await tryKey(session, thing, sh`cat ${file}`)).opens) return { thing, opens, old: { file } };
    }
    return { thing, opens, ...(opens ? { old: null } : await this.findOld(thing)) };
  }

  /** An answer that was typed for one volume is tried on the next, before that is asked about. */
  private async findOld(thing: Encrypted): Promise<Pick<Work, "old" | "extraKey">> {
    const asked: SecretText = { secret: [{ secret: `prompt:Old passphrase of ${thing.name}` }] };
    for (const text of this.given.length > 0 ? this.given : [...this.known, asked]) {
      const exact = await this.secrets.resolve(text).catch((error: unknown) => {
        if (text !== asked || !(error instanceof Failure)) throw error;
        throw new Failure(error.message, "nothing was changed; give it with --old, as in --old env:OLD");
      });
      const line = await this.secrets.lineAtHand(text);
      // An extra key is used as it is, even with a line break at its end.
      const forms: [Buffer, SecretUse][] = line ? [[line, { text, line: "the old passphrase" }]] : [];
      if (!line?.equals(exact)) forms.push([exact, { text, line: undefined }]);
      for (const [key, old] of forms) {
        const trial = await this.try(thing, printKey(key));
        if (!trial.opens) continue;
        if (text === asked) this.known.push(asked);
        return { old, extraKey: await this.extraKeyOf(thing, trial) };
      }
    }
    throw new Failure(
      `neither the declared passphrase nor the old one opens the ${thing.kind} ${thing.name}`,
      "nothing was changed; --old can be given several times, and takes an extra key too",
    );
  }

  private async try(thing: Encrypted, print: Script): Promise<KeyTest> {
    const trial = await tryKey(this.session, thing, print);
    if (trial.opens !== null) return trial;
    throw new Failure(`cannot try a passphrase on ${thing.name}:\n${indent(this.secrets.redact(trial.said))}`);
  }

  private async extraKeyOf(thing: Encrypted, { slot }: KeyTest): Promise<string | undefined> {
    if (thing.kind === "dataset" || slot === undefined) return undefined;
    return (await probeExtraKeys(this.session, thing.volume)).find((each) => each.slot === slot)?.name;
  }
}

/** `old` are the secrets to try where the host has no key that opens a thing. With none, the user is asked. */
export async function probePassphrases(
  session: Session,
  system: System,
  secrets: Secrets,
  old: readonly SecretText[],
): Promise<PassphraseFacts> {
  const prober = new Prober(session, secrets, old);
  const facts: PassphraseFacts = { work: [], absent: [] };
  for (const thing of encryptedOf(system)) {
    const found = await prober.workFor(thing);
    if (found === "absent") facts.absent.push(thing);
    else if (found !== "none") facts.work.push(found);
  }
  return facts;
}
