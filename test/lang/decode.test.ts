import { expect, test } from "vitest";
import { decode } from "../../lang/decode.ts";

const TEXT = 'a = """\n  é😀\n"""\n';
const ENCODINGS = {
  "UTF-8": (text) => Buffer.from(text),
  "UTF-8 with a mark": (text) => Buffer.from(`\ufeff${text}`),
  "UTF-16LE": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "UTF-16BE": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
};

test.each(Object.entries(ENCODINGS))("%s gives the same text with every line ending", (_, encode) => {
  for (const ending of ["\n", "\r\n", "\r"])
    expect(decode(encode(TEXT.replaceAll("\n", ending)))).toEqual({ text: TEXT });
});

test.each([
  ["invalid UTF-8 (byte 0xE9)", Buffer.from('#\r\na = "é"', "latin1"), 7],
  ["invalid UTF-8 (byte 0xEF)", Buffer.from([0x61, 0xef, 0xbf]), 1],
  ["UTF-16 without a byte-order mark", Buffer.from(TEXT, "utf16le"), 0],
  ["UTF-32", Buffer.from([0xff, 0xfe, 0, 0, 0x61, 0, 0, 0]), 0],
  ["middle of a character", Buffer.from([0xff, 0xfe, 0x61]), 0],
  ["surrogate", Buffer.from("\ufeffa\ud800", "utf16le"), 1],
  ["NUL", Buffer.from("ab\0"), 2],
])("refused: %s", (cause, bytes, start) => {
  expect(decode(bytes).fault).toMatchObject({ code: "syntax", message: expect.stringContaining(cause), start });
});
