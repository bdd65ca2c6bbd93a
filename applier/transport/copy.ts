import { PassThrough, type Readable } from "node:stream";
import { type Command, mustExecute } from "./process.ts";

/** Runs `from | to`. The error is the receiver's if both fail, since that is what stops the sender. */
export async function pipe(what: string, from: Command, to: Command, onLine?: (line: string) => void): Promise<void> {
  const between = new PassThrough();
  const sending = mustExecute(what, from, { output: between, onLine });
  const receiving = mustExecute(what, to, { input: between });
  sending.catch(() => {});
  await receiving.catch(async (error: unknown) => {
    // Nothing came at all if the sender failed first.
    if (between.writableEnded) await sending;
    throw error;
  });
  await sending;
}

/** Tells how much of a stream has been read, at each quarter. */
export function metered(stream: Readable, bytes: number, onProgress: (message: string) => void): Readable {
  const counter = new PassThrough({
    transform(chunk: Buffer, _, done): void {
      const quarter = Math.floor((4 * sent) / bytes);
      sent += chunk.length;
      if (Math.floor((4 * sent) / bytes) > quarter)
        onProgress(`sent ${Math.round(sent / 2 ** 20)} of ${Math.round(bytes / 2 ** 20)} MiB`);
      done(null, chunk);
    },
  });
  let sent = 0;
  return stream.on("error", (error) => counter.destroy(error)).pipe(counter);
}
