import { createColors } from "picocolors";
import { type Diagnostic, DiagnosticError, distinctDiagnostics } from "../lang/diagnostic.ts";
import { renderDiagnostic } from "../lang/render.ts";
import type { ErrorReport } from "../operations/error-report.ts";
import { errorReportOf } from "../operations/error-report.ts";
import { Screen } from "./screen.ts";
import { type Descriptor, isTerminal } from "./streams.ts";

export type Colors = ReturnType<typeof createColors>;

export const exitStatus = { success: 0, failure: 1, changes: 2, usage: 64 } as const;

export function statusOf(ok: boolean): number {
  return ok ? exitStatus.success : exitStatus.failure;
}

export function colorsFor(descriptor: Descriptor): Colors {
  return createColors(isTerminal(descriptor) && !process.env.NO_COLOR && process.env.TERM !== "dumb");
}

/** Text from a host or a config must not drive the terminal. */
export function harmless(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`);
}

function mapsAsObjects(_: string, value: unknown): unknown {
  return value instanceof Map ? Object.fromEntries(value) : value;
}

/** Results go to standard output, as text or as one JSON document. All else goes to standard error. */
export class Output {
  /** Where diagnostics find their source lines. */
  sourceOf: (file: string) => string | undefined = () => undefined;
  readonly screen = new Screen();
  private readonly diagnostics: Diagnostic[] = [];
  private readonly reported = new Set<string>();
  private document: Record<string, unknown> = {};
  private printed = false;

  constructor(readonly json: boolean) {}

  get colors(): Colors {
    return colorsFor(this.json ? 2 : 1);
  }

  /** A result for people. With --json it is left out. */
  print(text: string): void {
    if (!this.json) this.screen.write(1, `${text}\n`);
  }

  /** A result that is already the whole document. */
  printWhole(text: string): void {
    this.printed = true;
    this.screen.write(1, `${text}\n`);
  }

  /** Adds fields to the JSON document. */
  record(fields: Record<string, unknown>): void {
    this.document = { ...this.document, ...fields };
  }

  tell(text: string): void {
    this.screen.write(2, `${text}\n`);
  }

  progress(text: string): void {
    this.tell(colorsFor(2).dim(harmless(text)));
  }

  report(diagnostics: readonly Diagnostic[]): void {
    for (const diagnostic of distinctDiagnostics(diagnostics, this.reported)) {
      this.diagnostics.push(diagnostic);
      const text = renderDiagnostic(diagnostic, this.sourceOf, { color: colorsFor(2).isColorSupported });
      this.tell(`${text.trimEnd()}\n`);
    }
  }

  /** Shows an error, and answers with what a JSON document says about it. */
  fail(error: unknown, subject?: string): ErrorReport {
    const report = errorReportOf(error);
    if (error instanceof DiagnosticError) {
      this.report(error.diagnostics);
      return report;
    }
    const { red, bold, cyan } = colorsFor(2);
    this.tell(`${subject ? `${subject}: ` : ""}${bold(red("error"))}: ${harmless(report.message)}`);
    if (report.help) this.tell(`  ${cyan("help")}: ${harmless(report.help)}`);
    if (process.env.HOSTC_DEBUG && error instanceof Error) this.tell(error.stack ?? "");
    return report;
  }

  finish(): void {
    if (!this.json || this.printed) return;
    this.printWhole(JSON.stringify({ ...this.document, diagnostics: this.diagnostics }, mapsAsObjects, 2));
  }
}
