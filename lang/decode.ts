import { isUtf8 } from "node:buffer";
import type { SyntaxFault } from "./syntax.ts";

export interface Decoded {
  /** Without a byte-order mark, and with `\n` for every line ending. */
  text: string;
  fault?: SyntaxFault;
}

const SAVE_AS_UTF8 = "save the file as UTF-8";

/** Decodes UTF-8, or UTF-16 that has a byte-order mark. Anything else gives a fault that names the cause. */
export function decode(bytes: Buffer): Decoded {
  const mark = bytes.toString("hex", 0, 4);
  if (mark === "fffe0000" || mark === "0000feff") return refuse("", 0, "this file is encoded as UTF-32");
  if (mark.startsWith("fffe") || mark.startsWith("feff")) return decodeUtf16(bytes.subarray(2), mark[1] === "e");

  const body = mark.startsWith("efbbbf") ? bytes.subarray(3) : bytes;
  if (body.length > 1 && (body[0] === 0) !== (body[1] === 0)) {
    return refuse("", 0, "this file looks like UTF-16 without a byte-order mark");
  }
  const raw = body.toString("utf8");
  if (isUtf8(body)) return accept(raw);

  const again = Buffer.from(raw);
  let bad = body.findIndex((byte, index) => byte !== again[index]);
  if (bad < 0) bad = body.length;
  while (bad > 0 && !isUtf8(body.subarray(0, bad))) bad--;
  const byte = body.toString("hex", bad, bad + 1).toUpperCase();
  const offset = normalise(body.toString("utf8", 0, bad)).length;
  return refuse(
    normalise(raw),
    offset,
    `invalid UTF-8 (byte 0x${byte}); the file's encoding may be Latin-1 or Windows-1252`,
  );
}

function decodeUtf16(body: Buffer, bigEndian: boolean): Decoded {
  if (body.length % 2 === 1) return refuse("", 0, "this UTF-16 file ends in the middle of a character");
  const decoded = accept((bigEndian ? Buffer.from(body).swap16() : body).toString("utf16le"));
  const lone = decoded.text.search(/\p{Surrogate}/u);
  return lone < 0 ? decoded : refuse(decoded.text, lone, "invalid UTF-16: half of a surrogate pair");
}

function accept(raw: string): Decoded {
  const text = normalise(raw);
  const nul = text.indexOf("\0");
  return nul < 0 ? { text } : refuse(text, nul, "a NUL byte: this file is binary, or UTF-16 without a byte-order mark");
}

function normalise(text: string): string {
  return text.includes("\r") ? text.replace(/\r\n?/g, "\n") : text;
}

function refuse(text: string, start: number, message: string): Decoded {
  return { text, fault: { code: "syntax", message, help: SAVE_AS_UTF8, start, end: Math.min(start + 1, text.length) } };
}
