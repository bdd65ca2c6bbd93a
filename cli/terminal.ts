import { closeSync, openSync, writeSync } from "node:fs";
import { createInterface } from "node:readline";
import { Writable } from "node:stream";
import { isatty, ReadStream } from "node:tty";

import { Failure } from "../target/failure.ts";

/** Questions wait for each other, since hosts are worked on side by side. */
let queue: Promise<unknown> = Promise.resolve();

function hasTerminal(): boolean {
  return process.stdin.isTTY === true;
}

export function requireTerminal(verb: string): void {
  if (hasTerminal()) return;
  throw new Failure("there is no terminal to ask on, so nothing is changed", `pass --yes to ${verb} without asking`);
}

function readLine(question: string, echo: boolean): Promise<string> {
  // A passphrase may be needed while standard input brings the value of a secret.
  if (!hasTerminal() && (echo || !isatty(2))) return Promise.reject(new Error("there is no terminal to ask on"));
  const screen = openSync("/dev/tty", "w");
  const input = new ReadStream(openSync("/dev/tty", "r"));
  const output = new Writable({
    write(chunk: Buffer, _, done): void {
      if (echo) writeSync(screen, chunk);
      done();
    },
  });
  const reader = createInterface({ input, output, terminal: true, historySize: 0 });
  // readline draws its prompt anew at each edit, so it gets only the last line.
  const prompt = question.slice(question.lastIndexOf("\n") + 1);
  writeSync(screen, echo ? question.slice(0, question.length - prompt.length) : question);
  return new Promise<string>((resolve, reject) => {
    reader.question(prompt, resolve);
    reader.on("close", () => reject(new Error("no answer was given")));
    reader.on("SIGINT", () => {
      reader.close();
      process.kill(process.pid, "SIGINT");
    });
  }).finally(() => {
    if (!echo) writeSync(screen, "\n");
    reader.close();
    input.destroy();
    closeSync(screen);
  });
}

function queued<T>(work: () => Promise<T>): Promise<T> {
  const result = queue.then(work);
  queue = result.catch(() => {});
  return result;
}

/** Nothing tells whether a program will ask, so at a terminal each one has it alone. */
export function lendTerminal<T>(work: (hasTerminal: boolean) => Promise<T>): Promise<T> {
  return hasTerminal() || isatty(2) ? queued(() => work(true)) : work(false);
}

export async function confirm(question: string): Promise<boolean> {
  return /^y(es)?$/i.test((await queued(() => readLine(`${question} [y/N] `, true)).catch(() => "")).trim());
}

/** `twice` is for a new passphrase, where a typing mistake would lock the user out. */
export function askSecret(question: string, twice: boolean): Promise<string> {
  return queued(async () => {
    const answer = await readLine(`${question}: `, false);
    if (twice && answer !== (await readLine(`${question}, again: `, false))) throw new Error("the two answers differ");
    return answer;
  });
}
