/** Given to the bundle by bin/hostc.cjs, and absent where the sources run as they are. */
declare const endShortRun: (() => void) | undefined;

/** V8 starts tuned for a short run. This gives it back its usual settings, which suit a long one. */
export function expectLongRun(): void {
  if (typeof endShortRun === "function") endShortRun();
}
