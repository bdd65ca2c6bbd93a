/** The bounds that keep every run short. Input past one of them is refused with the code `limit`. */

const MiB = 1024 * 1024;

export const MAX_FILE_BYTES = 8 * MiB;
export const MAX_NESTING = 200;
/** Operators applied one to the result of another, as in `a + b + c`. */
export const MAX_CHAIN = 1000;
export const MAX_ITEMS = 1_000_000;
export const MAX_STRING_BYTES = 64 * MiB;
export const MAX_INT = 2 ** 53;

export const TOO_DEEP = `more than ${MAX_NESTING} levels of nesting`;
export const TOO_MANY_ITEMS = "a collection of more than 1,000,000 items";
export const TOO_LONG_STRING = "a string of more than 64 MiB";

export function isStackOverflow(error: unknown): boolean {
  return error instanceof RangeError && error.message.includes("call stack");
}
