import { stringLiteral } from "./quote-string.ts";

/** A key that needs no quotes. */
export const BARE_NAME = /^[A-Za-z_](?:[\w-]*\w)?$/;

/** A key as it is written in a path. */
export function printKey(key: string): string {
  return BARE_NAME.test(key) ? key : stringLiteral(key);
}

function inLargestUnit(count: number, units: readonly (readonly [string, number])[]): string {
  const [unit, scale] = units.findLast(([, size]) => count !== 0 && count % size === 0) ?? units[0] ?? ["", 1];
  return `${count / scale}${unit}`;
}

export function printSize(bytes: number): string {
  return inLargestUnit(
    bytes,
    ["B", "KiB", "MiB", "GiB", "TiB", "PiB"].map((unit, power) => [unit, 1024 ** power]),
  );
}

export function printDuration(seconds: number): string {
  return inLargestUnit(seconds, Object.entries({ s: 1, m: 60, h: 3600, d: 86400 }));
}
