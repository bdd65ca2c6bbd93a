import { armor, Encrypter } from "age-encryption";
import type { Recipient } from "./recipient.ts";

/** An age file. */
export interface Sealed {
  binary: Uint8Array;
  armored: boolean;
  /** One for each recipient: the address of an SSH key, or else the kind of key. */
  readers: string[];
}

function withoutArmor(text: string): Buffer {
  try {
    return Buffer.from(armor.decode(text));
  } catch {
    throw new Error("the file is damaged: its armor is not valid");
  }
}

export function parseSealed(bytes: Buffer): Sealed {
  const text = bytes.toString("latin1");
  const armored = text.trimStart().startsWith("-----BEGIN AGE ENCRYPTED FILE-----");
  const binary = armored ? withoutArmor(text) : bytes;
  const [header = ""] = binary.toString("latin1").split("\n---", 1);
  if (!header.startsWith("age-encryption.org/v1\n")) throw new Error("this is not an age file");
  const readers = Array.from(header.matchAll(/^-> (ssh-\S+ \S+|\S+)/gm), ([, reader = ""]) => reader);
  // Some programs add a stanza of noise, to keep parsers tolerant.
  return { binary, armored, readers: readers.filter((reader) => !reader.endsWith("-grease")) };
}

export async function seal(value: Buffer, recipients: readonly Recipient[], armored: boolean): Promise<Buffer> {
  const encrypter = new Encrypter();
  for (const { wrapper } of recipients) encrypter.addRecipient(wrapper);
  const binary = await encrypter.encrypt(value);
  return Buffer.from(armored ? armor.encode(binary) : binary);
}

/** Whether the file is for exactly these recipients, and how many of its readers are certainly not among them. */
export function compareReaders(
  { readers }: Sealed,
  recipients: readonly Recipient[],
): { match: "same" | "different" | "unknown"; dropped: number } {
  const named = readers.filter((reader) => reader.startsWith("ssh-"));
  const addresses = recipients.flatMap(({ address }) => address ?? []);
  const [unnamedBefore, unnamedNow] = [readers.length - named.length, recipients.length - addresses.length];
  const dropped =
    named.filter((reader) => !addresses.includes(reader)).length + Math.max(0, unnamedBefore - unnamedNow);
  if (dropped > 0 || readers.length !== recipients.length) return { match: "different", dropped };
  return { match: unnamedNow > 0 ? "unknown" : "same", dropped };
}
