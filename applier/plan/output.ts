// Reading what programs print.

export function rowsOf(output: string, separator: string | RegExp): string[][] {
  return output
    .split("\n")
    .filter(Boolean)
    .map((line) => line.split(separator));
}

/** wipefs, lsblk, findmnt and partx write unusual bytes as \xNN. */
export function unescaped(text: string): string {
  const bytes = Buffer.from(text).toString("latin1");
  return Buffer.from(
    bytes.replace(/\\x([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16))),
    "latin1",
  ).toString();
}
