// Loaded with `import()` when the first program is run, so that a command which runs none does not pay for execa.
import type { Readable } from "node:stream";
import { execa, type Options } from "execa";
import { cannotRun } from "./missing-program.ts";
import type { Command, ProcessOptions } from "./process.ts";
import type { Result } from "./session.ts";

export { execa };

/** Callers judge the status themselves, and get the output as it is. hostc has its own answers to signals. */
export const plainly = {
  reject: false,
  stripFinalNewline: false,
  maxBuffer: Number.POSITIVE_INFINITY,
  cleanup: false,
  verbose: "none",
} as const satisfies Options;

/** Calls back as text arrives, with all of it so far, and where the last line before it had started. */
function follow(stream: Readable, onText: (text: string, lineStart: number) => void): void {
  const decoder = new TextDecoder();
  let text = "";
  stream.on("data", (chunk: Uint8Array) => {
    const lineStart = text.lastIndexOf("\n") + 1;
    text += decoder.decode(chunk, { stream: true });
    onText(text, lineStart);
  });
}

export async function run(command: Command, options: ProcessOptions): Promise<Result> {
  const [program, ...args] = command;
  const { input, output, cwd, timeoutMs: timeout, onLine, onOutput } = options;
  const child = execa(program, args, { ...plainly, cwd, timeout, buffer: { stdout: !output, stderr: true } });
  child.on("exit", () => {
    if (child.killed) for (const stream of [child.stdout, child.stderr]) stream.destroy();
  });
  if (output) child.stdout.pipe(output).on("close", () => child.stdout.destroy());
  else if (onOutput) follow(child.stdout, (text) => onOutput(text));
  if (onLine)
    follow(child.stderr, (text, lineStart) => {
      for (const line of text.slice(lineStart).split("\n").slice(0, -1)) onLine(line);
    });
  // A program that stops reading says why by its status.
  child.stdin.on("error", () => input?.destroy());
  if (command.beforeInput && child.pid !== undefined) await command.beforeInput(child);
  if (input) input.pipe(child.stdin);
  else child.stdin.end();

  const { exitCode = 255, timedOut, stdout = "", stderr, cause } = await child;
  if (child.pid === undefined) throw cannotRun(program, cause as NodeJS.ErrnoException);
  return { status: timedOut ? 255 : exitCode, stdout, stderr };
}
