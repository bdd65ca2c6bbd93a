import { visible } from "./visible.ts";

/** Any text as the content of an element or of a quoted attribute. */
export function escapeXml(text: string): string {
  return visible(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
