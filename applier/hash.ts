import { createHash } from "node:crypto";

export function sha256(data: string | Uint8Array): string {
  return createHash("sha256").update(data).digest("hex");
}

/** A short file name that stands for any text. */
export function idOf(text: string): string {
  return sha256(text).slice(0, 24);
}
