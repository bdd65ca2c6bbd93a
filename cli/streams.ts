/** Standard output and error without `process.stdout`, whose set-up loads `net` and `tty`. */

import { fstatSync, writeSync } from "node:fs";

export type Descriptor = 1 | 2;

/** Node's own streams, once they have had to take over. All later text goes through them, to stay in order. */
const streams = new Map<Descriptor, NodeJS.WriteStream>();
let failed = false;
let readerLeft = false;

/** A reader such as `head` may leave early, and a run must not die of that. */
function note(error: NodeJS.ErrnoException): void {
  if (error.code === "EPIPE") readerLeft = true;
  else failed = true;
}

function streamOf(descriptor: Descriptor): NodeJS.WriteStream {
  const stream = streams.get(descriptor) ?? (descriptor === 1 ? process.stdout : process.stderr).on("error", note);
  streams.set(descriptor, stream);
  return stream;
}

export function isTerminal(descriptor: Descriptor): boolean {
  return fstatSync(descriptor).isCharacterDevice() && process.getBuiltinModule("node:tty").isatty(descriptor);
}

export function write(descriptor: Descriptor, text: string | Buffer): void {
  let rest = Buffer.from(text);
  try {
    // A Windows console takes UTF-8 only through the stream.
    if (!streams.has(descriptor) && process.platform !== "win32")
      while (rest.length > 0) rest = rest.subarray(writeSync(descriptor, rest));
  } catch (error) {
    // A full descriptor that does not block needs the stream, which can wait for it.
    if ((error as NodeJS.ErrnoException).code !== "EAGAIN") {
      note(error as NodeJS.ErrnoException);
      return;
    }
  }
  if (rest.length > 0) streamOf(descriptor).write(rest);
}

/** Whether a reader such as `head` has had enough. */
export function hasReaderLeft(): boolean {
  return readerLeft;
}

/** Resolves once a slow reader has caught up. Undefined if nothing waits for one. */
export function backlog(): Promise<unknown> | undefined {
  const full = [...streams.values()].find((stream) => stream.writableNeedDrain);
  return full && new Promise((resolve) => full.write("", resolve));
}

/** Whether some text was lost that a reader was still waiting for. */
export function hasLostOutput(): boolean {
  return failed;
}
