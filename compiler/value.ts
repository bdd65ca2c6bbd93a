/** Finished values, as later stages see them. */

export class Size {
  constructor(readonly bytes: number) {}
}

export class Duration {
  constructor(readonly seconds: number) {}
}

export class Percent {
  constructor(readonly percent: number) {}
}

/** What is done to a secret's value, once it is resolved, so that it fits into the text around it. */
export type SecretEscape = "quoted" | "ini" | "shell" | "xml" | { replace: string; with: string };

export interface SecretReference {
  /** `scheme:reference`, as written. */
  readonly reference: string;
  /** The absolute folder of the module that wrote it, against which a relative file name resolves. */
  readonly directory: string;
  /** In order, the innermost format first. */
  readonly escape?: readonly SecretEscape[];
}

/** Text with secrets in it. It holds references, never their values. A bare `secret("…")` has one part. */
export class Secret {
  constructor(readonly parts: readonly (string | SecretReference)[]) {}
}

export type Scalar = null | boolean | number | string | Size | Duration | Percent | Secret;

/** Maps, records and groups of options are all `Map`s, in order. */
export type Value = Scalar | readonly Value[] | ReadonlyMap<string, Value>;

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

export function isMap(value: Value): value is ReadonlyMap<string, Value> {
  return value instanceof Map;
}

export function isList(value: Value): value is readonly Value[] {
  return Array.isArray(value);
}
