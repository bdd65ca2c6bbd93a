import { DiagnosticError } from "../lang/diagnostic.ts";
import { Failure, messageOf } from "../target/failure.ts";

export interface ErrorReport {
  message: string;
  help?: string;
}

/** An error as data. Never a stack trace. */
export function errorReportOf(error: unknown): ErrorReport {
  if (error instanceof DiagnosticError) return { message: "the configuration has errors" };
  if (error instanceof Failure) return { message: error.message, help: error.help };
  const isSystems = error instanceof Error && "syscall" in error;
  return { message: messageOf(error), help: isSystems ? undefined : "this is a fault in hostc; please report it" };
}
