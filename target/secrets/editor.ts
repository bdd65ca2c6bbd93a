/** Lets the user's editor work on a secret, in a private folder that is gone afterwards. */

import { type ChildProcess, spawn } from "node:child_process";
import { accessSync, constants, mkdtempSync, readFileSync, rmSync, statfsSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { isatty } from "node:tty";
import { messageOf } from "../failure.ts";

export interface Edit {
  /** What the editor last saved. */
  value: Buffer;
  /** Why that must not be taken as final. */
  fault?: string;
}

/** Linux's numbers for tmpfs and ramfs. */
const inMemory = [0x01021994, 0x858458f6];
/** The editor decides what these mean: in `ed`, Ctrl-C only ends a command. */
const interrupts: NodeJS.Signals[] = ["SIGINT", "SIGQUIT"];
const endings: NodeJS.Signals[] = ["SIGTERM", "SIGHUP"];
const graceMs = 2000;

/** A folder whose files never reach a disk, swap aside. */
export function memoryFolder(): string | undefined {
  return [process.env.XDG_RUNTIME_DIR ?? "", "/dev/shm", tmpdir()].find((folder) => {
    try {
      accessSync(folder, constants.W_OK);
      return process.platform === "linux" && inMemory.includes(statfsSync(folder).type);
    } catch {
      return false;
    }
  });
}

/** As for git, the command is shell text. */
function start(command: string, file: string): ChildProcess {
  // A signal reaches the editor only if that takes the shell's place, which a list or an assignment cannot.
  const script = /[;&|\n]|^\w+=/.test(command) ? `${command} "$1"` : `exec ${command} "$1"`;
  // What an editor draws holds the secret, so it goes to a terminal or nowhere.
  const screen = [1, 2].find(isatty) ?? "ignore";
  return spawn("/bin/sh", ["-c", script, "sh", file], { stdio: ["inherit", screen, "inherit"] });
}

function faultOf(editor: ChildProcess, command: string): Promise<string | undefined> {
  return new Promise((resolve) => {
    editor.on("error", (error) => resolve(`cannot run the editor \`${command}\`: ${error.message}`));
    editor.on("exit", (status, signal) => {
      const ending = signal ? `was ended by ${signal}` : `failed with status ${status}`;
      resolve(status === 0 ? undefined : `the editor \`${command}\` ${ending}`);
    });
  });
}

export async function runEditor(command: string, parent: string, name: string, value: Buffer): Promise<Edit> {
  let editor: ChildProcess | undefined;
  let folder: string | undefined;
  let ended: string | undefined;
  const onSignal = (signal: NodeJS.Signals): void => {
    editor?.kill(signal);
    if (!endings.includes(signal)) return;
    ended = `the edit was ended by ${signal}`;
    setTimeout(() => editor?.kill("SIGKILL"), graceMs).unref();
  };
  for (const signal of [...interrupts, ...endings]) process.on(signal, onSignal);
  try {
    folder = mkdtempSync(join(parent, "hostc-secret-"));
    const file = join(folder, name);
    writeFileSync(file, value, { mode: 0o600 });
    editor = start(command, file);
    const fault = await faultOf(editor, command);
    try {
      return { value: readFileSync(file), fault: ended ?? fault };
    } catch (error) {
      return { value, fault: `the editor left no file to read: ${messageOf(error)}` };
    }
  } finally {
    if (folder) rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    for (const signal of [...interrupts, ...endings]) process.off(signal, onSignal);
  }
}
