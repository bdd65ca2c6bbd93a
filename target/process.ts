import { spawn } from "node:child_process";
import type { Readable, Writable } from "node:stream";
import { Failure, indent } from "./failure.ts";
import { cannotRun } from "./missing-program.ts";
import type { Result } from "./session.ts";

export type Command = readonly [string, ...string[]];

export interface ProcessOptions {
  input?: Readable;
  /** Takes standard output, which is then not in the result. */
  output?: Writable;
  cwd?: string;
  /** Ends the program after this long, without waiting for what it has started. */
  timeoutMs?: number;
  /** Called for each line of standard error. */
  onLine?(line: string): void;
  /** Called as standard output arrives, with all of it so far. */
  onOutput?(text: string): void;
}

export function execute([program, ...args]: Command, options: ProcessOptions = {}): Promise<Result> {
  const { input, output, cwd, timeoutMs, onLine, onOutput } = options;
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, { cwd, timeout: timeoutMs });
    child.on("exit", () => {
      if (child.killed) for (const stream of [child.stdout, child.stderr]) stream.destroy();
    });
    let [stdout, stderr] = ["", ""];
    if (output) child.stdout.pipe(output).on("close", () => child.stdout.destroy());
    else {
      child.stdout.setEncoding("utf8").on("data", (chunk: string) => {
        stdout += chunk;
        onOutput?.(stdout);
      });
    }
    child.stderr.setEncoding("utf8").on("data", (chunk: string) => {
      const from = stderr.lastIndexOf("\n") + 1;
      stderr += chunk;
      for (const line of stderr.slice(from).split("\n").slice(0, -1)) onLine?.(line);
    });
    child.on("error", (error) => reject(cannotRun(program, error)));
    child.on("close", (status) => resolve({ status: status ?? 255, stdout, stderr }));
    // A program that stops reading says why by its status.
    child.stdin.on("error", () => input?.destroy());
    if (input) input.on("error", reject).pipe(child.stdin);
    else child.stdin.end();
  });
}

/** The output of a program that has to succeed. `what` completes "cannot …". */
export async function mustExecute(what: string, command: Command, options?: ProcessOptions): Promise<string> {
  const { status, stdout, stderr } = await execute(command, options);
  if (status === 0) return stdout;
  throw new Failure(
    `cannot ${what}:\n${indent(stderr.trimEnd().split("\n").slice(-25).join("\n") || `exit status ${status}`)}`,
  );
}

export async function hasProgram(program: string): Promise<boolean> {
  return (await execute(["sh", "-c", 'command -v "$0"', program])).status === 0;
}
