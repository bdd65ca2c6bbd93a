import { fstatSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename } from "node:path";
import { buffer } from "node:stream/consumers";
import {
  editSecret,
  generateSecret,
  readSecret,
  rekeySecrets,
  type SecretOptions,
} from "../../operations/secret/secret.ts";
import { Failure } from "../../target/failure.ts";
import type { SecretFile } from "../../target/secrets/age/secret-file.ts";
import { type Edit, memoryFolder, runEditor } from "../../target/secrets/editor.ts";
import { TerminalFrontend } from "../frontend.ts";
import { exitStatus, type Output } from "../output.ts";
import { confirm } from "../terminal.ts";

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

export async function edit(path: string, options: SecretOptions, output: Output): Promise<number> {
  await editSecret(path, options, new TerminalFrontend(output), async (file) =>
    fstatSync(0).isCharacterDevice() ? fromEditor(file) : { value: await buffer(process.stdin) },
  );
  return exitStatus.success;
}

export async function rekey(paths: string[], options: SecretOptions, output: Output): Promise<number> {
  await rekeySecrets(paths, options, new TerminalFrontend(output));
  return exitStatus.success;
}

export async function generate(path: string, options: SecretOptions, output: Output): Promise<number> {
  await generateSecret(path, options, new TerminalFrontend(output));
  return exitStatus.success;
}

export async function show(path: string, output: Output): Promise<number> {
  const value = await readSecret(path, new TerminalFrontend(output));
  const endsLine = process.stdout.isTTY && value.at(-1) !== 0x0a;
  process.stdout.write(endsLine ? Buffer.concat([value, Buffer.from("\n")]) : value);
  return exitStatus.success;
}
