import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join } from "node:path";
import { Decrypter } from "age-encryption";
import { Failure, messageOf } from "../../failure.ts";
import { type Ask, locate } from "../source.ts";
import { type Identity, parseIdentities } from "./identity.ts";
import { isPrivateKey, type Recipient } from "./recipient.ts";
import type { Sealed } from "./sealed.ts";

const variable = "HOSTC_IDENTITY";

function usualPlaces(): string[] {
  const config = process.env.XDG_CONFIG_HOME || join(homedir(), ".config");
  return [
    join(config, "age/keys.txt"),
    join(config, "sops/age/keys.txt"),
    join(homedir(), ".ssh/id_ed25519"),
    join(homedir(), ".ssh/id_rsa"),
  ];
}

/** The user's private keys. */
export class Keyring {
  constructor(
    readonly identities: readonly Identity[],
    /** Why keys in the usual places were passed over. */
    private readonly faults: readonly string[],
  ) {}

  /** Which keys these are, for an error's help. */
  get description(): string {
    const places = [...new Set(this.identities.map(({ place }) => place))];
    const found =
      places.length > 0 ? `your keys are those in ${places.join(", ")}` : `no key is in ${usualPlaces().join(", ")}`;
    return [found, ...this.faults, `${variable} names others`].join("; ");
  }

  isAmong(recipients: readonly Recipient[]): boolean {
    return this.identities.some(({ publicKey }) => recipients.some(({ key }) => key === publicKey));
  }

  async open({ binary, readers }: Sealed): Promise<Buffer> {
    if (readers.includes("scrypt")) throw new Failure("the file is encrypted with a passphrase, and not to keys");
    const decrypter = new Decrypter();
    const quietFirst = this.identities.toSorted((a, b) => Number(a.needsPassphrase) - Number(b.needsPassphrase));
    for (const { unwrapper } of quietFirst) decrypter.addIdentity(unwrapper);
    // Reached only when no key fits, which tells that case from damage.
    decrypter.addIdentity({
      unwrapFileKey: () => {
        throw new Failure("the file is not encrypted to any of your keys", this.description);
      },
    });
    try {
      return Buffer.from(await decrypter.decrypt(binary));
    } catch (error) {
      throw error instanceof Failure ? error : new Failure(`the file is damaged: ${messageOf(error)}`);
    }
  }
}

async function load(ask: Ask): Promise<Keyring> {
  const setting = process.env[variable] ?? "";
  const isKey = isPrivateKey(setting);
  const named = isKey ? [`$${variable}`] : setting.split(delimiter).filter(Boolean);
  const identities: Identity[] = [];
  const faults: string[] = [];
  for (const place of named.length > 0 ? named : usualPlaces().filter(existsSync)) {
    try {
      identities.push(
        ...(await parseIdentities(isKey ? setting : readFileSync(locate(place, "."), "utf8"), place, ask)),
      );
    } catch (error) {
      const fault = `cannot use ${place}: ${messageOf(error)}`;
      if (named.length > 0) throw new Failure(fault, `${variable} takes a private key, or the paths of key files`);
      faults.push(fault);
    }
  }
  return new Keyring(identities, faults);
}

const keyrings = new WeakMap<Ask, Promise<Keyring>>();

/** Loaded once for each way of asking, so that a passphrase is typed once in a run. */
export function keyringFor(ask: Ask): Promise<Keyring> {
  const keyring = keyrings.get(ask) ?? load(ask);
  keyrings.set(ask, keyring);
  return keyring;
}
