import { spawn } from "node:child_process";
import { constants } from "node:os";

export interface Result {
  stdout: string;
  stderr: string;
  /** The exit status, or 128 plus the signal's number, as a shell reports it. */
  status: number;
}

export interface RunOptions {
  input?: string | Uint8Array;
}

export type Command = [program: string, ...args: string[]];

/** Runs a program on this machine to its end. Rejects only when it cannot be started. */
export function execute(
  [program, ...args]: Command,
  options: RunOptions & { cwd?: string; env?: NodeJS.ProcessEnv; timeoutMs?: number } = {},
): Promise<Result> {
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, {
      cwd: options.cwd,
      env: { PATH: searchPath(), LC_ALL: "C.UTF-8", ...options.env },
      timeout: options.timeoutMs,
      killSignal: "SIGKILL",
    });
    const stdout: Buffer[] = [];
    const stderr: Buffer[] = [];
    child.stdout.on("data", (chunk) => stdout.push(chunk));
    child.stderr.on("data", (chunk) => stderr.push(chunk));
    child.on("error", reject);
    child.on("close", (code, signal) =>
      resolve({
        stdout: Buffer.concat(stdout).toString(),
        stderr: Buffer.concat(stderr).toString(),
        status: code ?? 128 + (signal ? constants.signals[signal] : 0),
      }),
    );
    // A program may exit without reading its input; its status tells the story.
    child.stdin.on("error", () => {});
    child.stdin.end(options.input);
  });
}

/** The output of a command that succeeded; otherwise throws with what it printed. */
export function outputOf(result: Result, what: string): string {
  if (result.status === 0) return result.stdout;
  const printed = [result.stdout, result.stderr].map((text) => text.slice(-4000).trim()).filter(Boolean);
  throw new Error([`exit status ${result.status} from: ${what}`, ...printed].join("\n"));
}

/** Like `execute`, but gives the output and throws on failure. */
export async function check(command: Command, options?: Parameters<typeof execute>[1]): Promise<string> {
  return outputOf(await execute(command, options), command.join(" "));
}

/** PATH with the administrator's directories, which Debian leaves out for ordinary users. */
export function searchPath(): string {
  return `${process.env.PATH ?? "/usr/bin:/bin"}:/usr/sbin:/sbin`;
}

/**
 * Wraps a command in mount and PID namespaces of its own, tied to this process. Whatever it mounts or starts
 * disappears when it ends or we do.
 */
export function confined(command: Command): Command {
  const namespaces = ["--mount", "--uts", "--ipc", "--pid", "--mount-proc", "--kill-child"];
  return ["setpriv", "--pdeathsig", "KILL", "unshare", ...namespaces, ...command];
}

export function quote(word: string): string {
  return `'${word.replaceAll("'", "'\\''")}'`;
}
