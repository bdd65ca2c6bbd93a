/** Why this text cannot be a password's field in /etc/shadow; undefined if it can. Never repeats the text. */
export function hashFault(text: string): string | undefined {
  if (/^([!*]+|!?\$\w+[$,][\w$./=,+-]+)$/.test(text)) return undefined;
  return text.startsWith("\uFEFF")
    ? "starts with a byte-order mark; save it as plain UTF-8"
    : "is not a hash; `mkpasswd` makes one";
}
