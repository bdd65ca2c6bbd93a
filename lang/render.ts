import type { Diagnostic, Span } from "./diagnostic.ts";
import { Source } from "./source.ts";

const WIDEST_EXCERPT = 140;
const CONTEXT_BEFORE = 40;
const LONGEST_MESSAGE = 2000;
const STYLES = { error: "1;31", warning: "1;33", frame: "34", help: "1;36", strong: "1" } as const;

type Paint = (style: keyof typeof STYLES, text: string) => string;

/** Renders a diagnostic for a terminal: its headline, an excerpt for each span, and its help. No final line break. */
export function renderDiagnostic(
  diagnostic: Diagnostic,
  sourceOf: (file: string) => string | undefined,
  options: { color: boolean },
): string {
  const paint: Paint = (style, text) => (options.color ? `\u001b[${STYLES[style]}m${text}\u001b[0m` : text);
  const { severity, code, message, spans, help } = diagnostic;
  const gutter = " ".repeat(String(spans.reduce((last, span) => Math.max(last, span.line), 1)).length);
  const place = spans[0] ? `${location(spans[0])}: ` : "";
  const lines = [`${place}${paint(severity, `${severity}[${code}]`)}: ${paint("strong", oneLine(message))}`];

  spans.forEach((span, index) => {
    const text = sourceFor(span.file, sourceOf)?.line(span.line);
    const label = span.label ? ` ${oneLine(span.label)}` : "";
    if (index > 0) lines.push(`${gutter}${paint("frame", "-->")} ${location(span)}${text ? "" : label}`);
    if (!text) return;
    const { shown, indent, width } = excerpt(text, span);
    const marker = paint(index === 0 ? severity : "frame", `${(index === 0 ? "^" : "-").repeat(width)}${label}`);
    lines.push(`${paint("frame", `${String(span.line).padStart(gutter.length)} |`)} ${shown}`);
    lines.push(`${paint("frame", `${gutter} |`)} ${" ".repeat(indent)}${marker}`);
  });
  if (help) {
    const text = help.split("\n").map(oneLine).join(`\n${gutter}         `);
    lines.push(`${gutter} ${paint("frame", "=")} ${paint("help", "help")}: ${text}`);
  }
  return lines.join("\n");
}

const lastSources = new Map<string, Source>();

/** Keeps each file's line index, since a run may render many diagnostics of one large file. */
function sourceFor(file: string, sourceOf: (file: string) => string | undefined): Source | undefined {
  const text = sourceOf(file);
  if (text === undefined) return undefined;
  if (lastSources.get(file)?.text !== text) lastSources.set(file, new Source(file, text));
  return lastSources.get(file);
}

function location(span: Span): string {
  return `${harmless(span.file)}:${span.line}:${span.column}`;
}

/** Cuts a line down to the part around the span, and says where the marker goes. */
function excerpt(line: string, span: Span): { shown: string; indent: number; width: number } {
  const start = Math.min(span.column - 1, line.length);
  const from = line.length > WIDEST_EXCERPT ? Math.max(0, start - CONTEXT_BEFORE) : 0;
  const to = Math.min(line.length, from + WIDEST_EXCERPT);
  const end = Math.max(start, Math.min(span.endLine === span.line ? span.endColumn - 1 : line.length, to));
  const before = (from > 0 ? "…" : "") + harmless(line.slice(from, start));
  const marked = harmless(line.slice(start, end));
  const after = harmless(line.slice(end, to)) + (to < line.length ? "…" : "");
  return { shown: before + marked + after, indent: [...before].length, width: Math.max(1, [...marked].length) };
}

function oneLine(text: string): string {
  const cut = text.length > LONGEST_MESSAGE ? `${text.slice(0, LONGEST_MESSAGE)}…` : text;
  return harmless(cut.trimEnd().replaceAll("\n", " "));
}

/** Replaces what a terminal would act on (escapes, bells, direction overrides) with something it shows. */
function harmless(text: string): string {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: finding them is the point
  return text.replace(/[\u0000-\u001f\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g, (character) => {
    if (character === "\t") return "  ";
    const code = character.charCodeAt(0);
    return code < 0x20 ? String.fromCharCode(0x2400 + code) : "\ufffd";
  });
}
