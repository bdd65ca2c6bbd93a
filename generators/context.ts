import type { Host } from "../compiler/index.ts";
import type { Diagnostic } from "../lang/diagnostic.ts";
import { type ConfigReader, configOf } from "./config/index.ts";

/** The path of one option, or of several that are at fault together. */
export type Blame = readonly string[] | readonly (readonly string[])[];

/** What a generator sees of a host, and where it reports what would not work on a machine. */
export interface Context extends ConfigReader {
  invalid(blame: Blame, message: string, help?: string): void;
  warn(blame: Blame, message: string, help?: string): void;
}

/** A context that appends what is reported to `diagnostics`. */
export function createContext(host: Host, diagnostics: Diagnostic[]): Context {
  const reporter = (severity: Diagnostic["severity"]) => (blame: Blame, message: string, help?: string) => {
    const paths = blame.every((part) => typeof part === "string") ? [blame] : blame;
    const spans = paths.flatMap((path) => host.forBuiltins.origins(path));
    diagnostics.push({ severity, code: "invalid", message, spans, ...(help === undefined ? {} : { help }) });
  };
  return { ...configOf(host), invalid: reporter("error"), warn: reporter("warning") };
}
