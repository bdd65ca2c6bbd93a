/** Text for the inside of a double-quoted value in systemd's EnvironmentFile. Line breaks may stay as they are. */
export function escapeEnvironmentValue(text: string): string {
  return text.replace(/["\\`$]/g, "\\$&");
}
