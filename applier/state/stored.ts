import * as z from "zod/mini";
import { $ZodError, type $ZodType } from "zod/v4/core";
import english from "zod/v4/locales/en.js";
import { Failure, messageOf } from "../../target/failure.ts";

interface Stored<T> {
  name: string;
  format: number;
  schema: $ZodType<T>;
  /** What to do about a damaged one. */
  help: string;
}

/** Zod would first compile a parser for each object, which one document does not repay. Its small edition has no messages. */
export const once = { jitless: true, error: english().localeError };

/** Reads a JSON document that carries a format version. */
export function parseStored<T>(text: string, { name, format, schema, help }: Stored<T>): T {
  try {
    const json: unknown = JSON.parse(text.replace(/^\uFEFF/, ""));
    const found = z.object({ format: z.number() }).parse(json, once).format;
    if (found > format) throw new Failure(`${name} has format ${found}, from a later hostc`, "upgrade hostc");
    return z.parse(schema, json, once);
  } catch (error) {
    if (error instanceof Failure) throw error;
    const issue = error instanceof $ZodError ? error.issues[0] : undefined;
    const cause = issue ? `${issue.path.join(".")}: ${issue.message}` : messageOf(error);
    throw new Failure(`${name} is damaged: ${cause}`, help);
  }
}
