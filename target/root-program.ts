// A user's program on a machine, as root. Unlike a session's requests, its output streams, byte for byte.
import { spawn } from "node:child_process";
import type { Readable } from "node:stream";
import {
  describeTarget,
  elevatedScript,
  loginFailure,
  type MachineTarget,
  passwordFor,
  SSH_FAILED,
  withSudo,
} from "./connect.ts";
import { cannotRun } from "./missing-program.ts";
import { SessionLost, type SilenceLimit, Unreachable } from "./session.ts";
import { lines, sh } from "./shell/script.ts";
import { needsAsking, withUserSettings } from "./ssh-config.ts";
import { announceRoot, awaitRoot } from "./sudo.ts";

export type Stream = "stdout" | "stderr";

export interface ProgramOptions {
  /** More output waits for the promise, if one is returned. */
  onOutput(stream: Stream, bytes: Buffer): Promise<unknown> | undefined;
  /** For the login alone: a program may rightly be silent. */
  loginLimit: SilenceLimit;
  /** Drops the connection. */
  ending: AbortSignal;
}

/** Follows a program's own status 255, which would otherwise pass for a lost connection. */
const ownFailure = Buffer.from("\0[hostc] status 255\n");

/** How many of the last bytes may be the start of `ownFailure`. */
function undecided(bytes: Buffer): number {
  const tail = bytes.subarray(Math.max(bytes.lastIndexOf(0), 0));
  return tail.equals(ownFailure.subarray(0, tail.length)) ? tail.length : 0;
}

function limitLogin(name: string, { seconds, isExcused }: SilenceLimit, fail: (error: Error) => void): () => void {
  let waited = 0;
  const timer = setInterval(() => {
    waited = isExcused?.() ? 0 : waited + 1;
    if (waited >= seconds)
      fail(new Unreachable(`${name} gave no answer for ${seconds} s`, "if it is only slow, raise --timeout"));
  }, 1000);
  return () => clearInterval(timer);
}

function runOnce(target: MachineTarget, words: readonly string[], options: ProgramOptions): Promise<number> {
  const { onOutput, ending } = options;
  const name = describeTarget(target);
  // `exec` runs a program, and never the shell's built-in of that name.
  const script = sh`(exec ${words}) </dev/null
status=$?
[ $status != 255 ] || printf '\\0[hostc] status %s\\n' $status >&2
exit $status`;
  const [program, ...args] = elevatedScript(target, lines([announceRoot, script]));
  return new Promise((resolve, reject) => {
    const child = spawn(program, args);
    const fail = (error: unknown): void => {
      endLimit();
      child.kill();
      for (const stream of [child.stdin, child.stdout, child.stderr]) stream.destroy();
      reject(error);
    };
    const abort = (): void => fail(new SessionLost(name, ""));
    const endLimit = limitLogin(name, options.loginLimit, fail);
    const pass = (from: Readable, stream: Stream, bytes: Buffer): void => {
      const busy = bytes.length > 0 ? onOutput(stream, bytes) : undefined;
      if (busy) from.pause();
      busy?.then(() => from.resume(), fail);
    };
    let said = "";
    let held: Buffer = Buffer.alloc(0);
    const passErrors = (chunk: Buffer): void => {
      const bytes = Buffer.concat([held, chunk]);
      held = bytes.subarray(bytes.length - undecided(bytes));
      pass(child.stderr, "stderr", bytes.subarray(0, bytes.length - held.length));
    };
    const onRoot = (rest: Buffer): void => {
      endLimit();
      child.stdin.end();
      child.stderr.on("data", passErrors);
      passErrors(rest);
    };
    const onText = (text: string): void => {
      said = text.replaceAll("\r\n", "\n");
    };
    const started = awaitRoot(child, name, passwordFor(target), { onText, onRoot });
    started.catch(fail);
    ending.addEventListener("abort", abort);
    child.stdin.on("error", () => {});
    child.stdout.on("data", (bytes: Buffer) => pass(child.stdout, "stdout", bytes));
    child.on("error", (error) => fail(cannotRun(program, error)));
    child.on("close", async (status) => {
      endLimit();
      ending.removeEventListener("abort", abort);
      if (!(await started.catch(() => false))) return reject(loginFailure(name, { stderr: said, status }));
      const isOwn = held.equals(ownFailure);
      if (!isOwn) pass(child.stderr, "stderr", held);
      if (status === null || (status === SSH_FAILED && !isOwn)) reject(new SessionLost(name, ""));
      else resolve(status);
    });
  });
}

/** Answers with the program's exit status. It has no input and no terminal, and starts in `/`. */
export async function runAsRoot(on: MachineTarget, words: readonly string[], options: ProgramOptions): Promise<number> {
  const target: MachineTarget =
    on.type === "ssh" && needsAsking(on.endpoint) ? { ...on, endpoint: await withUserSettings(on.endpoint) } : on;
  if (options.ending.aborted) throw new SessionLost(describeTarget(target), "");
  return withSudo(target, options.ending, true, () => runOnce(target, words, options));
}
