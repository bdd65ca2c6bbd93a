import { changePassphrases, type PassphraseOptions } from "../../operations/passphrase/passphrase.ts";
import { TerminalFrontend } from "../frontend.ts";
import { exitStatus, type Output } from "../output.ts";

export async function passphrase(path: string, options: PassphraseOptions, output: Output): Promise<number> {
  await changePassphrases(path, options, new TerminalFrontend(output));
  return exitStatus.success;
}
