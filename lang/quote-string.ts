/** Any text as a string of the language. */
export function stringLiteral(text: string): string {
  const escaped = text.replace(/[\\"$]/g, "\\$&");
  return `"${escaped.replace(/\p{Cc}/gu, (control) => `\\u{${control.charCodeAt(0).toString(16)}}`)}"`;
}
