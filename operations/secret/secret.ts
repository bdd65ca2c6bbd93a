import { readdirSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import { Failure, messageOf, UsageError } from "../../target/failure.ts";
import { keyringFor } from "../../target/secrets/age/keyring.ts";
import { parseRecipient, type Recipient } from "../../target/secrets/age/recipient.ts";
import { findRecipientsFile, readRecipientsFile, recipientsName } from "../../target/secrets/age/recipients-file.ts";
import { compareReaders } from "../../target/secrets/age/sealed.ts";
import { SecretFile } from "../../target/secrets/age/secret-file.ts";
import type { Edit } from "../../target/secrets/editor.ts";
import { newValue } from "../../target/secrets/generated.ts";
import type { Frontend } from "../frontend.ts";
import { count } from "../plan-report.ts";

export interface SecretOptions {
  recipient?: string[];
  allowLockOut?: boolean;
}

interface Outcome {
  file: string;
  changed: boolean;
  recipients: string[];
}

function flagged({ recipient = [] }: SecretOptions): Recipient[] {
  return recipient.map((text, i) => {
    try {
      return parseRecipient(text.trim());
    } catch (error) {
      throw new UsageError(`--recipient${recipient.length > 1 ? ` number ${i + 1}` : ""}: ${messageOf(error)}`);
    }
  });
}

/** Finds whatever stands in the way of writing the file, before any work is put into it. */
async function open(path: string, options: SecretOptions, frontend: Frontend): Promise<SecretFile> {
  const extra = flagged(options);
  const list = findRecipientsFile(statSync(path, { throwIfNoEntry: false }) ? realpathSync(path) : path);
  const all = [...(list ? readRecipientsFile(list) : []), ...extra];
  const recipients = [...new Map(all.map((recipient) => [recipient.key, recipient])).values()];
  const keyring = await keyringFor((question, twice) => frontend.ask(question, twice));
  const [own] = keyring.identities;
  const place = list ?? `a file ${recipientsName} beside or above it`;
  const yours = own ? `yours, from ${own.place}, is ${own.publicKey}` : keyring.description;
  if (recipients.length === 0) throw new Failure(`${path} has no recipients`, `put public keys in ${place}; ${yours}`);
  if (!keyring.isAmong(recipients)) {
    const danger = `none of your keys is among the recipients of ${path}, so you could not decrypt it again`;
    if (!options.allowLockOut)
      throw new Failure(danger, `pass --allow-lock-out, or add your key to ${place}; ${yours}`);
    frontend.notify({ type: "notice", text: `warning: ${danger}` });
  }
  return SecretFile.open(path, recipients, keyring);
}

function report({ path, recipients, old }: SecretFile, changed: boolean, frontend: Frontend): Outcome {
  frontend.notify({
    type: "result",
    text: `${path}: ${changed ? `encrypted to ${count(recipients.length, "key")}` : "unchanged"}`,
  });
  const dropped = changed && old ? compareReaders(old.sealed, recipients).dropped : 0;
  if (dropped > 0)
    frontend.notify({
      type: "notice",
      text: `note: ${count(dropped, "key")} can no longer open ${path}, but can its old copies`,
    });
  return { file: path, changed, recipients: recipients.map(({ key }) => key) };
}

/** `change` gives the new value. */
export async function editSecret(
  path: string,
  options: SecretOptions,
  frontend: Frontend,
  change: (file: SecretFile) => Promise<Edit>,
): Promise<void> {
  const file = await open(path, options, frontend);
  const { value, fault } = await change(file);
  const changed = !file.old?.value.equals(value);
  try {
    if (fault) throw new Failure(`${fault}, so ${path} is not written`);
    if (changed && value.length === 0) throw new Failure(`the value is empty, so ${path} is not written`);
    if (changed) await file.write(value);
  } catch (error) {
    throw changed && value.length > 0 ? new Failure(messageOf(error), await file.rescue(value)) : error;
  }
  frontend.notify({ type: "data", fields: { secrets: [report(file, changed, frontend)] } });
  const match = file.old && !changed ? compareReaders(file.old.sealed, file.recipients).match : "same";
  if (match === "different" || (match === "unknown" && options.recipient)) {
    frontend.notify({
      type: "notice",
      text: "note: the file keeps the recipients that it had; `hostc secret rekey` changes them",
    });
  }
}

/** Gives the file a new random value. As when an apply makes one, it is for the user's own keys if nothing names others. */
export async function generateSecret(path: string, options: SecretOptions, frontend: Frontend): Promise<void> {
  const { identities } = await keyringFor((question, twice) => frontend.ask(question, twice));
  const recipient = options.recipient ?? (findRecipientsFile(path) ? [] : identities.map(({ publicKey }) => publicKey));
  await editSecret(path, { ...options, recipient }, frontend, async () => ({ value: newValue(), fault: undefined }));
}

export async function readSecret(path: string, frontend: Frontend): Promise<Buffer> {
  const { old } = await SecretFile.open(path, [], await keyringFor((question, twice) => frontend.ask(question, twice)));
  if (!old)
    throw new Failure(`${path} does not exist`, "a `generate:` secret is made by the first apply that needs it");
  return old.value;
}

function ageFilesIn(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return [".git", "node_modules"].includes(entry.name) ? [] : ageFilesIn(path);
    return entry.isFile() && entry.name.endsWith(".age") ? [path] : [];
  });
}

function filesAt(path: string): string[] {
  const found = statSync(path, { throwIfNoEntry: false });
  if (!found) throw new Failure(`${path} does not exist`);
  const files = found.isDirectory() ? ageFilesIn(path).sort() : [path];
  if (files.length === 0) throw new Failure(`${path} holds no .age file`);
  return files;
}

/** Every file is decrypted before the first is written. */
export async function rekeySecrets(paths: string[], options: SecretOptions, frontend: Frontend): Promise<void> {
  const files: SecretFile[] = [];
  for (const path of new Map(paths.flatMap(filesAt).map((each) => [realpathSync(each), each])).values()) {
    files.push(await open(path, options, frontend));
  }
  const secrets: Outcome[] = [];
  frontend.notify({ type: "data", fields: { secrets } });
  for (const file of files) {
    if (!file.old) throw new Failure(`${file.path} does not exist`);
    const changed = compareReaders(file.old.sealed, file.recipients).match !== "same";
    if (changed) await file.write(file.old.value);
    secrets.push(report(file, changed, frontend));
  }
}
