/** The `ssh-ed25519` and `ssh-rsa` stanzas of the `age` program, which the age-encryption package lacks. */

import * as crypto from "node:crypto";
import { ed25519, x25519 } from "@noble/curves/ed25519.js";
import { Stanza } from "age-encryption";
import type { Key, PrivateKey } from "sshpk";

const edLabel = "age-encryption.org/v1/ssh-ed25519";
const oaep = { oaepHash: "sha256", oaepLabel: Buffer.from("age-encryption.org/v1/ssh-rsa") };
/** Each wrapping key is used once, so the nonce is fixed. */
const nonce = Buffer.alloc(12);
const authTagLength = 16;
const smallestRsa = 2048;

function unpadded(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString("base64").replace(/=+$/, "");
}

function partOf(key: Key | PrivateKey, name: string): Buffer {
  const part = key.parts.find((each) => each.name === name);
  if (!part) throw new Error(`the SSH key lacks its part \`${name}\``);
  return part.data;
}

function derive(material: Uint8Array, salt: Uint8Array): Buffer {
  return Buffer.from(crypto.hkdfSync("sha256", material, salt, edLabel, 32));
}

function curvePoint(key: Key): Uint8Array {
  return ed25519.utils.toMontgomery(partOf(key, "A"));
}

/** `agreed` is the X25519 secret of the recipient's key and the stanza's `share`. */
function wrappingKey(key: Key, share: Uint8Array, agreed: Uint8Array): Buffer {
  const tweak = derive(Buffer.alloc(0), key.toBuffer("rfc4253"));
  return derive(x25519.getSharedSecret(tweak, agreed), Buffer.concat([share, curvePoint(key)]));
}

export function requireUsable(key: Key): void {
  if (key.type === "ed25519") curvePoint(key);
  else if (key.type !== "rsa") throw new Error(`age takes ed25519 and RSA keys, not ${key.type}`);
  else if (key.size < smallestRsa) throw new Error(`an RSA key needs ${smallestRsa} bits, and this has ${key.size}`);
}

/** The first two words of a stanza for this key. */
export function addressOf(key: Key): [type: string, tag: string] {
  const hash = crypto.createHash("sha256").update(key.toBuffer("rfc4253")).digest();
  return [`ssh-${key.type}`, unpadded(hash.subarray(0, 4))];
}

export function wrap(key: Key, fileKey: Uint8Array): Stanza {
  if (key.type === "rsa") {
    return new Stanza(addressOf(key), crypto.publicEncrypt({ key: key.toString("pkcs8"), ...oaep }, fileKey));
  }
  const { secretKey, publicKey: share } = x25519.keygen();
  const wrapping = wrappingKey(key, share, x25519.getSharedSecret(secretKey, curvePoint(key)));
  const cipher = crypto.createCipheriv("chacha20-poly1305", wrapping, nonce, { authTagLength });
  const body = Buffer.concat([cipher.update(fileKey), cipher.final(), cipher.getAuthTag()]);
  return new Stanza([...addressOf(key), unpadded(share)], body);
}

/** Throws if the stanza is damaged. */
export function unwrap(key: PrivateKey, { args, body }: Stanza): Uint8Array {
  if (key.type === "rsa") return crypto.privateDecrypt({ key: key.toString("pkcs8"), ...oaep }, body);
  const share = Buffer.from(args[2] ?? "", "base64");
  const agreed = x25519.getSharedSecret(ed25519.utils.toMontgomerySecret(partOf(key, "k")), share);
  const wrapping = wrappingKey(key.toPublic(), share, agreed);
  const cipher = crypto.createDecipheriv("chacha20-poly1305", wrapping, nonce, { authTagLength });
  cipher.setAuthTag(body.subarray(-authTagLength));
  return Buffer.concat([cipher.update(body.subarray(0, -authTagLength)), cipher.final()]);
}
