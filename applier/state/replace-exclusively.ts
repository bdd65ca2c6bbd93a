import { closeSync, fsyncSync, lstatSync, openSync, renameSync, rmSync, writeFileSync } from "node:fs";

/** A temporary file lives for milliseconds, so one of this age was left by a process that was killed. */
const abandonedAfterMs = 10_000;

function claim(temporary: string): number {
  for (;;) {
    try {
      return openSync(temporary, "wx");
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
    }
    const made = lstatSync(temporary, { throwIfNoEntry: false })?.mtimeMs;
    if (made !== undefined && Math.abs(Date.now() - made) > abandonedAfterMs) rmSync(temporary, { force: true });
    else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
  }
}

/** Replaces a file whole. Only one process at a time has its temporary file, so `compose` may read what it is to replace. */
export function replaceExclusively(file: string, compose: () => string): void {
  const temporary = `${file}.new`;
  const descriptor = claim(temporary);
  try {
    writeFileSync(descriptor, compose());
    fsyncSync(descriptor);
    renameSync(temporary, file);
  } catch (error) {
    rmSync(temporary, { force: true });
    throw error;
  } finally {
    closeSync(descriptor);
  }
}
