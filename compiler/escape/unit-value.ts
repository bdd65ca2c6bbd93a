/** One line of plain text as the value of a directive that expands specifiers, such as Description or What. */
export function escapeUnitValue(text: string): string {
  return text.replaceAll("%", "%%");
}

/** Whether the text can follow `Key=` as it is, without ending the line or swallowing the next. */
export function fitsUnitLine(text: string): boolean {
  return !/[\0\r\n]|\\\s*$/.test(text) && !/\p{Noncharacter_Code_Point}/u.test(text);
}

const NAMED_ESCAPES: Record<string, string> = { "\\": "\\\\", '"': '\\"', "\n": "\\n", "\t": "\\t", "\r": "\\r" };

/** Any text without a NUL as one word of a directive that splits words, undoes C escapes and expands specifiers. */
export function quoteUnitWord(text: string): string {
  const word = escapeUnitValue(text);
  if (/^[\w%$@+=:,./-]+$/.test(word)) return word;
  // systemd drops a line with a noncharacter in it, but takes its bytes as escapes.
  const escaped = word.replace(
    /["\\\p{Cc}\p{Noncharacter_Code_Point}]/gu,
    (character) => NAMED_ESCAPES[character] ?? Buffer.from(character).toString("hex").replace(/../g, "\\x$&"),
  );
  return `"${escaped}"`;
}
