import { hash } from "node:crypto";

export function sha256(data: string | Uint8Array): string {
  return hash("sha256", data);
}

/** A short file name that stands for any text. */
export function idOf(text: string): string {
  return sha256(text).slice(0, 24);
}
