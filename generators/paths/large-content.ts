// A system names large content by its hash. The bytes stay where they are until they are sent.
import { isUtf8 } from "node:buffer";
import { createHash, hash } from "node:crypto";
import { accessSync, closeSync, constants, openSync, readFileSync, readSync, type Stats, statSync } from "node:fs";
import type { File, HashedContent } from "../system/index.ts";

/** The most that a system holds of one file, and of all its `source` files together. */
export const inlineLimits = { each: 256 * 1024, sources: 8 * 1024 * 1024 };

/** How much more of its sources a system may hold. */
export type Room = { bytes: number };

export type SizedContent = Extract<HashedContent, { size: number }>;

const origins = new WeakMap<HashedContent, string | Buffer>();
/** The hosts of a fleet share their sources. */
const hashes = new Map<string, string>();
let chunk: Buffer | undefined;

function hashOfFile(file: string): string {
  const [sum, descriptor] = [createHash("sha256"), openSync(file, "r")];
  chunk ??= Buffer.allocUnsafe(1024 * 1024);
  try {
    for (let size = readSync(descriptor, chunk); size > 0; size = readSync(descriptor, chunk))
      sum.update(chunk.subarray(0, size));
  } finally {
    closeSync(descriptor);
  }
  return sum.digest("hex");
}

/** The file is read only when its hash is asked for, which `check` never does. */
export function contentOfFile(file: string, { size, ino, ctimeMs }: Stats): SizedContent {
  const key = `${file} ${ino} ${ctimeMs} ${size}`;
  const content = {
    get sha256(): string {
      const sum = hashes.get(key) ?? hashOfFile(file);
      hashes.set(key, sum);
      return sum;
    },
    size,
  };
  origins.set(content, file);
  return content;
}

export function readSource(source: string, room: Room): File["content"] {
  const stats = statSync(source);
  if (!stats.isFile())
    throw Object.assign(new Error(), { code: stats.isDirectory() ? "EISDIR" : "it is no regular file" });
  if (stats.size > Math.min(inlineLimits.each, room.bytes)) {
    accessSync(source, constants.R_OK);
    return contentOfFile(source, stats);
  }
  const bytes = readFileSync(source);
  room.bytes -= bytes.length;
  return isUtf8(bytes) && !bytes.includes(0) ? { text: bytes.toString() } : { base64: bytes.toString("base64") };
}

export function contentOfText(text: string): HashedContent | { text: string } {
  if (text.length <= inlineLimits.each) return { text };
  const bytes = Buffer.from(text);
  const content = { sha256: hash("sha256", bytes), size: bytes.length };
  origins.set(content, bytes);
  return content;
}

/** The file on this machine that has the content, or its bytes. Undefined in a system that was read from a host. */
export function originOf(content: HashedContent): string | Buffer | undefined {
  return origins.get(content);
}
