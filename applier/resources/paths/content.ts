import { readFileSync } from "node:fs";
import { inlineLimits, originOf } from "../../../generators/paths/large-content.ts";
import type { File } from "../../../generators/system/index.ts";
import { sha256 } from "../../../target/hash.ts";

/** The bytes that the system itself holds. Null for a secret, and for content that it names by its hash. */
export function bytesOf({ content }: File): Buffer | null {
  if ("text" in content) return Buffer.from(content.text);
  return "base64" in content ? Buffer.from(content.base64, "base64") : null;
}

/** Undefined for a secret. */
export function hashOf(file: File): string | undefined {
  if ("sha256" in file.content) return file.content.sha256;
  const bytes = bytesOf(file);
  return bytes ? sha256(bytes) : undefined;
}

/** For a diff. */
export function smallBytesOf(file: File): Buffer | null {
  const { content } = file;
  const origin = "size" in content && content.size <= inlineLimits.each ? originOf(content) : undefined;
  return typeof origin === "string" ? readFileSync(origin) : bytesOf(file);
}
