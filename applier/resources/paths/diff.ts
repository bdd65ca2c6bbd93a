import { isUtf8 } from "node:buffer";
import { createTwoFilesPatch, FILE_HEADERS_ONLY } from "diff";

export const largestDiff = 256 * 1024;
/** Nobody reads more in one plan. */
export const mostDiffs = 500;

function isText(bytes: Buffer): boolean {
  return bytes.length <= largestDiff && isUtf8(bytes) && !bytes.includes(0);
}

/** Undefined where a diff would not help: binary, huge or wholly rewritten content. */
export function unifiedDiff(path: string, before: Buffer | null, after: Buffer): string | undefined {
  if (!isText(after) || (before && !isText(before)) || (!before && after.length === 0)) return undefined;
  const options = { context: 3, maxEditLength: before ? 2000 : 20_000, headerOptions: FILE_HEADERS_ONLY };
  const from = before ? path : "/dev/null";
  return createTwoFilesPatch(from, path, before?.toString() ?? "", after.toString(), undefined, undefined, options);
}
