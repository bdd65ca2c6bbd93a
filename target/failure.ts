/** Something went wrong outside the config, and the message says what in the user's terms. */
export class Failure extends Error {
  constructor(
    message: string,
    readonly help?: string,
  ) {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function indent(text: string): string {
  return text.trimEnd().replace(/^/gm, "    ");
}

/** The command line is wrong, whatever the files hold. */
export class UsageError extends Failure {}

/** An address as a message may show it. */
export function withoutPassword(url: string): string {
  return url.replace(/\/\/[^/@]*:[^/]*@/, "//");
}
