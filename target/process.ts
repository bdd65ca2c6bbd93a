import type { Readable, Writable } from "node:stream";
import { Failure, indent } from "./failure.ts";
import type { Result } from "./session.ts";

export type Command = readonly [string, ...string[]] & {
  /** Talks to the program first, as to give sudo its password. The input waits for it. */
  beforeInput?(streams: { stdin: Writable; stderr: Readable }): Promise<unknown>;
};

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

/** Runs a program to its end. The status is 255 for one that a signal or the time limit has ended. */
export function execute(command: Command, options: ProcessOptions = {}): Promise<Result> {
  return new Promise((resolve, reject) => {
    // The input may fail while execa loads.
    options.input?.on("error", reject);
    import("./execa.ts").then(({ run }) => run(command, options)).then(resolve, reject);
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
