// Secrets that hostc makes. Each is an age file in the fleet's folder, so every host that names one gets the same value.
import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { join, relative } from "node:path";
import { Failure } from "../failure.ts";
import type { Ask } from "./source.ts";

export const generatedPrefix = "generate:";

export function generatedFile(name: string, folder: string): string {
  return join(folder, "secrets", `${name}.age`);
}

/** Hexadecimal, which no address, shell or config file has to escape. */
export function newValue(): Buffer {
  return Buffer.from(randomBytes(32).toString("hex"));
}

/** The names of the generated secrets anywhere in a system. */
export function generatedIn(value: unknown, names = new Set<string>()): Set<string> {
  if (typeof value !== "object" || value === null) return names;
  if ("secret" in value && typeof value.secret === "string" && value.secret.startsWith(generatedPrefix))
    names.add(value.secret.slice(generatedPrefix.length));
  else for (const part of Object.values(value)) generatedIn(part, names);
  return names;
}

/** Writes a file that is not there. Without a list of recipients, it is for the user's own keys. */
export async function saveGenerated(path: string, value: Buffer, ask: Ask): Promise<string> {
  const [
    { keyringFor },
    { parseRecipient },
    { findRecipientsFile, readRecipientsFile, recipientsName },
    { SecretFile },
  ] = await Promise.all([
    import("./age/keyring.ts"),
    import("./age/recipient.ts"),
    import("./age/recipients-file.ts"),
    import("./age/secret-file.ts"),
  ]);
  const [keyring, list, name] = [await keyringFor(ask), findRecipientsFile(path), relative(".", path)];
  const recipients = list
    ? readRecipientsFile(list)
    : keyring.identities.map(({ publicKey }) => parseRecipient(publicKey));
  if (!keyring.isAmong(recipients)) {
    const reason = list ? `none of your keys is in ${list}` : "you have no key to encrypt it to";
    throw new Failure(`cannot make ${name}: ${reason}`, `nothing was changed; ${keyring.description}`);
  }
  if (existsSync(path))
    throw new Failure(`something else has made ${name} meanwhile`, "nothing was changed; run this again");
  await (await SecretFile.open(path, recipients, keyring)).write(value);
  return `made ${name}${list ? "" : `, which only you can open while there is no ${recipientsName}`}; commit that file`;
}
