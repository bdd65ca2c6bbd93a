import { isUtf8 } from "node:buffer";
import { createTwoFilesPatch, FILE_HEADERS_ONLY } from "diff";
import type { SecretText } from "../../../generators/system/index.ts";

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

/**
 * A secret file as a plan may show it: the config's text, with references in place of the values. Undefined without a
 * reference, since the text is then the secret itself, and for a reference alone, which would tell nothing.
 */
export function outlineOf({ secret: parts }: SecretText): string | undefined {
  if (parts.length < 2 || parts.every((part) => typeof part === "string")) return undefined;
  const text = parts.map((part) => (typeof part === "string" ? part : `<secret ${part.secret}>`)).join("");
  return text.length <= largestDiff ? text : undefined;
}
