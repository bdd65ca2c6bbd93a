import { Encrypter, type Recipient as Wrapper } from "age-encryption";
import sshpk from "sshpk";
import { addressOf, requireUsable, wrap } from "./ssh-stanzas.ts";

/** A public key to encrypt to. */
export interface Recipient {
  /** In one spelling, without a comment. */
  key: string;
  /** How a file's header names an SSH key. It does not name the others. */
  address?: string;
  wrapper: string | Wrapper;
}

export function sshRecipient(key: sshpk.Key): Recipient {
  requireUsable(key);
  return {
    key: `ssh-${key.type} ${key.toBuffer("rfc4253").toString("base64")}`,
    address: addressOf(key).join(" "),
    wrapper: { wrapFileKey: (fileKey) => [wrap(key, fileKey)] },
  };
}

export function isPrivateKey(text: string): boolean {
  return /AGE-SECRET-KEY-|AGE-PLUGIN-|PRIVATE KEY-----/.test(text);
}

/** An error never quotes the text, in case that is a private key. */
export function parseRecipient(text: string): Recipient {
  if (isPrivateKey(text)) throw new Error("this is a private key; a recipient is its public key");
  if (text.startsWith("age1")) {
    try {
      new Encrypter().addRecipient(text);
    } catch {
      throw new Error("this age public key is mistyped, or needs a plugin");
    }
    return { key: text, wrapper: text };
  }
  if (!/^ssh-(ed25519|rsa)\s/.test(text)) {
    throw new Error("a recipient is a public key that starts with `age1`, `ssh-ed25519` or `ssh-rsa`");
  }
  let key: sshpk.Key;
  try {
    key = sshpk.parseKey(text.split(/\s+/, 2).join(" "), "ssh");
  } catch {
    throw new Error("this SSH public key is mistyped or cut short");
  }
  return sshRecipient(key);
}
