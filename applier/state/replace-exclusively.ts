import { closeSync, fsyncSync, lstatSync, openSync, renameSync, rmSync, writeFileSync } from "node:fs";

/** A draft lives for milliseconds, so one of this age was left by a process that was killed. */
const abandonedAfterMs = 10_000;

function claim(draft: string): number {
  for (;;) {
    try {
      return openSync(draft, "wx");
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
    }
    const made = lstatSync(draft, { throwIfNoEntry: false })?.mtimeMs;
    if (made !== undefined && Math.abs(Date.now() - made) > abandonedAfterMs) rmSync(draft, { force: true });
    else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
  }
}

/** Replaces a file whole. Only one process at a time has its draft, so `compose` may read what it is to replace. */
export function replaceExclusively(file: string, compose: () => string): void {
  const draft = `${file}.new`;
  const descriptor = claim(draft);
  try {
    writeFileSync(descriptor, compose());
    fsyncSync(descriptor);
    renameSync(draft, file);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  } finally {
    closeSync(descriptor);
  }
}
