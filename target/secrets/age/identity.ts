import { createPrivateKey } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { identityToRecipient, type Stanza, type Identity as Unwrapper } from "age-encryption";
import sshpk from "sshpk";
import { Failure, messageOf } from "../../failure.ts";
import type { Ask } from "../source.ts";
import { sshRecipient } from "./recipient.ts";
import { unwrap } from "./ssh-stanzas.ts";

/** A private key to decrypt with. */
export interface Identity {
  /** Where it was found. */
  place: string;
  /** Spelled as a `Recipient`'s key. */
  publicKey: string;
  needsPassphrase: boolean;
  unwrapper: string | Unwrapper;
}

const tries = 3;

/** Undefined if the key has a passphrase. */
function parsePlain(text: string): sshpk.PrivateKey | undefined {
  try {
    return sshpk.parsePrivateKey(text, "pem");
  } catch (error) {
    if (error instanceof sshpk.KeyEncryptedError) return undefined;
    throw new Error("this is not an ed25519 or RSA key that can be read");
  }
}

/** OpenSSH's format has the public key in the clear. The older PEM has it only in a file of its own. */
function publicHalf(text: string, place: string): sshpk.Key {
  const body = /BEGIN OPENSSH PRIVATE KEY-----([^-]*)/.exec(text)?.[1];
  if (body === undefined) {
    if (!existsSync(`${place}.pub`)) throw new Error(`a PEM key with a passphrase needs ${place}.pub beside it`);
    return sshpk.parseKey(readFileSync(`${place}.pub`), "ssh");
  }
  const bytes = Buffer.from(body, "base64");
  const after = (field: number): number => field + 4 + bytes.readUInt32BE(field);
  // The cipher, the KDF, its options and the number of keys come first.
  const field = after(after(after("openssh-key-v1\0".length))) + 4;
  return sshpk.parseKey(bytes.subarray(field + 4, after(field)), "rfc4253");
}

function parseLocked(text: string, passphrase: string): sshpk.PrivateKey {
  if (text.includes("BEGIN OPENSSH")) return sshpk.parsePrivateKey(text, "pem", { passphrase });
  // sshpk fails on some encrypted PEM keys that ssh-keygen writes.
  return sshpk.parsePrivateKey(
    createPrivateKey({ key: text, passphrase }).export({ type: "pkcs8", format: "pem" }),
    "pem",
  );
}

async function unlock(text: string, place: string, ask: Ask): Promise<sshpk.PrivateKey> {
  for (let i = 0; i < tries; i++) {
    const question = `${i > 0 ? "That was wrong. " : ""}Passphrase of ${place}`;
    const passphrase = await ask(question, false).catch((error: unknown) => {
      throw new Failure(`${place} needs its passphrase, but ${messageOf(error)}`);
    });
    try {
      return parseLocked(text, passphrase);
    } catch (error) {
      if (/unsupported.*cipher/i.test(messageOf(error))) {
        throw new Failure(`cannot read the cipher of ${place}`, "`ssh-keygen -p -f FILE` changes it to the usual one");
      }
    }
  }
  throw new Failure(`the passphrase of ${place} was wrong ${tries} times`);
}

/** The passphrase is asked for once, and only when a file is addressed to this key. */
function sshIdentity(text: string, place: string, ask: Ask): Identity {
  const plain = parsePlain(text);
  const { key: publicKey, address } = sshRecipient(plain?.toPublic() ?? publicHalf(text, place));
  let unlocked = plain && Promise.resolve(plain);
  const unwrapFileKey = async (stanzas: Stanza[]): Promise<Uint8Array | null> => {
    const stanza = stanzas.find(({ args }) => args.slice(0, 2).join(" ") === address);
    if (!stanza) return null;
    unlocked ??= unlock(text, place, ask);
    return unwrap(await unlocked, stanza);
  };
  return { place, publicKey, needsPassphrase: !plain, unwrapper: { unwrapFileKey } };
}

/** The keys of an SSH private key file, or of a file as `age-keygen` writes it. No error quotes the text. */
export async function parseIdentities(text: string, place: string, ask: Ask): Promise<Identity[]> {
  if (/^\s*(age-encryption\.org|-----BEGIN AGE)/.test(text)) {
    throw new Error("an identity file that is itself encrypted cannot be used; an SSH key with a passphrase can");
  }
  if (text.trimStart().startsWith("-----BEGIN ")) return [sshIdentity(text, place, ask)];
  const identities: Identity[] = [];
  let plugins = false;
  for (const [i, line] of text.split("\n").entries()) {
    const key = line.trim();
    plugins ||= key.startsWith("AGE-PLUGIN-");
    if (/^($|#|AGE-PLUGIN-)/.test(key)) continue;
    const publicKey = await identityToRecipient(key).catch(() => {
      throw new Error(`line ${i + 1} is not ${/^(ssh-|age1)/.test(key) ? "a private key, but a public one" : "a key"}`);
    });
    identities.push({ place, publicKey, needsPassphrase: false, unwrapper: key });
  }
  if (identities.length === 0) throw new Error(plugins ? "its keys need an age plugin" : "it holds no key");
  return identities;
}
