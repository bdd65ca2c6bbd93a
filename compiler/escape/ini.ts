/** INI has no escapes that its readers agree on. Each function says why a text would not be read back as it is. */

function lineFault(text: string): string | undefined {
  if (/[\n\r\0]/.test(text)) return "holds a line break or a NUL";
  return /^\s|\s$/.test(text) ? "starts or ends with white space" : undefined;
}

export function iniValueFault(text: string): string | undefined {
  return lineFault(text) ?? (text.endsWith("\\") ? "ends with a backslash" : undefined);
}

export function iniKeyFault(text: string): string | undefined {
  if (text === "") return "is empty";
  return lineFault(text) ?? (/^[[#;]|=/.test(text) ? "holds a `=`, or starts with `[`, `#` or `;`" : undefined);
}

export function iniSectionFault(text: string): string | undefined {
  if (text === "") return "is empty";
  return lineFault(text) ?? (text.includes("]") ? "holds a `]`" : undefined);
}
