import { PassThrough, type Readable } from "node:stream";
import { type Command, mustExecute } from "./process.ts";

interface PipeOptions {
  /** Called for each line of the sender's standard error. */
  onLine?(line: string): void;
  meter?: { bytes: number; onProgress(message: string): void };
}

/** Runs `from | to`. The error is the receiver's if both fail, since that is what stops the sender. */
export async function pipe(what: string, from: Command, to: Command, options: PipeOptions = {}): Promise<void> {
  const { onLine, meter } = options;
  const between = new PassThrough();
  const input = meter ? metered(between, meter.bytes, meter.onProgress) : between;
  const sending = mustExecute(what, from, { output: between, onLine });
  const receiving = mustExecute(what, to, { input });
  sending.catch(() => {});
  await receiving.catch(async (error: unknown) => {
    // Nothing came at all if the sender failed first.
    if (between.writableEnded) await sending;
    between.destroy();
    throw error;
  });
  await sending;
}

/** Tells how much of a stream has been read, at each quarter or GiB. */
export function metered(stream: Readable, bytes: number, onProgress: (message: string) => void): Readable {
  const counter = new PassThrough({
    transform(chunk: Buffer, _, done): void {
      const before = Math.floor(sent / step);
      sent += chunk.length;
      if (Math.floor(sent / step) > before)
        onProgress(`sent ${Math.round(sent / 2 ** 20)} of ${Math.round(bytes / 2 ** 20)} MiB`);
      done(null, chunk);
    },
  });
  const step = Math.min(Math.max(bytes / 4, 2 ** 20), 2 ** 30);
  let sent = 0;
  return stream.on("error", (error) => counter.destroy(error)).pipe(counter);
}
