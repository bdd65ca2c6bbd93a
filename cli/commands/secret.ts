import { fstatSync, readdirSync, realpathSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { Failure, messageOf, UsageError } from "../../target/failure.ts";
import { keyringFor } from "../../target/secrets/age/keyring.ts";
import { parseRecipient, type Recipient } from "../../target/secrets/age/recipient.ts";
import { findRecipientsFile, readRecipientsFile, recipientsName } from "../../target/secrets/age/recipients-file.ts";
import { compareReaders } from "../../target/secrets/age/sealed.ts";
import { SecretFile } from "../../target/secrets/age/secret-file.ts";
import { type Edit, memoryFolder, runEditor } from "../../target/secrets/editor.ts";
import { exitStatus, harmless, type Output } from "../output.ts";
import { askSecret, confirm } from "../terminal.ts";

interface Options {
  recipient?: string[];
  allowLockOut?: boolean;
}

interface Outcome {
  file: string;
  changed: boolean;
  recipients: string[];
}

function flagged({ recipient = [] }: Options): Recipient[] {
  return recipient.map((text, i) => {
    try {
      return parseRecipient(text.trim());
    } catch (error) {
      throw new UsageError(`--recipient${recipient.length > 1 ? ` number ${i + 1}` : ""}: ${messageOf(error)}`);
    }
  });
}

/** Finds whatever stands in the way of writing the file, before any work is put into it. */
async function open(path: string, options: Options, output: Output): Promise<SecretFile> {
  const extra = flagged(options);
  const list = findRecipientsFile(statSync(path, { throwIfNoEntry: false }) ? realpathSync(path) : path);
  const all = [...(list ? readRecipientsFile(list) : []), ...extra];
  const recipients = [...new Map(all.map((recipient) => [recipient.key, recipient])).values()];
  const keyring = await keyringFor(askSecret);
  const [own] = keyring.identities;
  const place = list ?? `a file ${recipientsName} beside or above it`;
  const yours = own ? `yours, from ${own.place}, is ${own.publicKey}` : keyring.description;
  if (recipients.length === 0) throw new Failure(`${path} has no recipients`, `put public keys in ${place}; ${yours}`);
  if (!keyring.isAmong(recipients)) {
    const danger = `none of your keys is among the recipients of ${path}, so you could not decrypt it again`;
    if (!options.allowLockOut)
      throw new Failure(danger, `pass --allow-lock-out, or add your key to ${place}; ${yours}`);
    output.tell(`warning: ${harmless(danger)}`);
  }
  return SecretFile.open(path, recipients, keyring);
}

function report({ path, recipients, old }: SecretFile, changed: boolean, output: Output): Outcome {
  const count = (n: number): string => `${n} ${n === 1 ? "key" : "keys"}`;
  output.print(`${harmless(path)}: ${changed ? `encrypted to ${count(recipients.length)}` : "unchanged"}`);
  const dropped = changed && old ? compareReaders(old.sealed, recipients).dropped : 0;
  if (dropped > 0) output.tell(`note: ${count(dropped)} can no longer open ${harmless(path)}, but can its old copies`);
  return { file: path, changed, recipients: recipients.map(({ key }) => key) };
}

/** Editors end a file with a line break, which is no part of a password or a token. */
function withoutAddedBreak(value: Buffer, old: Buffer): Buffer {
  if (old.at(-1) === 0x0a) return value;
  const bare = Buffer.from(value.toString("latin1").replace(/\r?\n$/, ""), "latin1");
  return bare.equals(old) || !bare.includes("\n") ? bare : value;
}

async function fromEditor({ path, old }: SecretFile): Promise<Edit> {
  const command = process.env.VISUAL || process.env.EDITOR || (process.stdin.isTTY ? "vi" : undefined);
  if (!command) throw new Failure("there is no terminal for an editor", "pipe the value in, or set EDITOR");
  const memory = memoryFolder();
  const risk = "no folder here is kept in memory, so the editor's copy of the secret would be on disk";
  if (!memory && !(await confirm(`${risk} until the editor ends. Go on?`))) {
    throw new Failure(risk, "pipe the value in, which needs no copy");
  }
  const before = old?.value ?? Buffer.alloc(0);
  const { value, fault } = await runEditor(command, memory ?? tmpdir(), basename(path, ".age"), before);
  return { value: withoutAddedBreak(value, before), fault };
}

export async function edit(path: string, options: Options, output: Output): Promise<number> {
  const file = await open(path, options, output);
  const piped = !fstatSync(0).isCharacterDevice();
  const { value, fault }: Edit = piped ? { value: await buffer(process.stdin) } : await fromEditor(file);
  const changed = !file.old?.value.equals(value);
  try {
    if (fault) throw new Failure(`${fault}, so ${path} is not written`);
    if (changed && value.length === 0) throw new Failure(`the value is empty, so ${path} is not written`);
    if (changed) await file.write(value);
  } catch (error) {
    throw changed && value.length > 0 ? new Failure(messageOf(error), await file.rescue(value)) : error;
  }
  output.record({ secrets: [report(file, changed, output)] });
  const match = file.old && !changed ? compareReaders(file.old.sealed, file.recipients).match : "same";
  if (match === "different" || (match === "unknown" && options.recipient)) {
    output.tell("note: the file keeps the recipients that it had; `hostc secret rekey` changes them");
  }
  return exitStatus.success;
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
export async function rekey(paths: string[], options: Options, output: Output): Promise<number> {
  const files: SecretFile[] = [];
  for (const path of new Map(paths.flatMap(filesAt).map((each) => [realpathSync(each), each])).values()) {
    files.push(await open(path, options, output));
  }
  const secrets: Outcome[] = [];
  output.record({ secrets });
  for (const file of files) {
    if (!file.old) throw new Failure(`${file.path} does not exist`);
    const changed = compareReaders(file.old.sealed, file.recipients).match !== "same";
    if (changed) await file.write(file.old.value);
    secrets.push(report(file, changed, output));
  }
  return exitStatus.success;
}
