import type { File } from "../../../generators/system/index.ts";

/** Null for a secret. */
export function bytesOf({ content }: File): Buffer | null {
  if ("text" in content) return Buffer.from(content.text);
  return "base64" in content ? Buffer.from(content.base64, "base64") : null;
}
