/** JSON allows these as they are. YAML and TOML refuse some of them, and YAML 1.1 takes others for line breaks. */
const UNPRINTABLE = /[\u007f-\u009f\u2028\u2029\ufeff\ufffe\uffff]/g;

/** For text in which such characters stand only between double quotes. */
export function escapeUnprintable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** Any text for the inside of a double-quoted string. JSON, YAML 1.1 and 1.2, and TOML all read the result alike. */
export function escapeQuoted(text: string): string {
  return escapeUnprintable(JSON.stringify(text).slice(1, -1));
}
