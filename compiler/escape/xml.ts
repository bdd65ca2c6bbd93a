import { visible } from "./visible.ts";

const reference = (character: string): string => `&#${character.charCodeAt(0)};`;

/** Any text as the content of an element or of a quoted attribute. */
export function escapeXml(text: string): string {
  return visible(text).replace(/[&<>"']/g, reference);
}

/** The same for a text that must be read back exactly. XML has no way to hold most control characters. */
export function escapeXmlExactly(text: string): string | undefined {
  if (/[^\t\n\r -\ufffd]/.test(text)) return undefined;
  return text.replace(/[&<>"'\t\n\r\u0085\u2028]/g, reference);
}
