import { escapeXml } from "../../../compiler/escape/xml.ts";

type Attributes = Record<string, string | number | undefined>;

export const rounded = (value: number): number => Math.round(value * 10) / 10;

/** `children` are markup already. */
export function element(name: string, attributes: Attributes, ...children: string[]): string {
  const written = Object.entries(attributes).map(([key, value]) =>
    value === undefined ? "" : ` ${key}="${typeof value === "number" ? rounded(value) : escapeXml(value)}"`,
  );
  return `<${name}${written.join("")}${children.length > 0 ? `>${children.join("")}</${name}>` : "/>"}`;
}

export function text(content: string, attributes: Attributes): string {
  return element("text", attributes, escapeXml(content));
}

export const monospace = "ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', monospace";

/** The reader's fonts are unknown, so this errs on the wide side. It is close for a monospaced one. */
export function widthOf(content: string, fontSize: number): number {
  const wide = content.match(/[^ -~]/gu)?.length ?? 0;
  return Math.ceil(([...content].length + wide) * fontSize * 0.61);
}
