import * as z from "zod";
import { Failure, messageOf } from "./failure.ts";

interface Stored<T> {
  name: string;
  format: number;
  schema: z.ZodType<T>;
  /** What to do about a damaged one. */
  help: string;
}

/** Zod would first compile a parser for each object, which one document does not repay. */
export const once = { jitless: true };

/** Reads a JSON document that carries a format version. */
export function parseStored<T>(text: string, { name, format, schema, help }: Stored<T>): T {
  try {
    const json: unknown = JSON.parse(text.replace(/^\uFEFF/, ""));
    const found = z.object({ format: z.number() }).parse(json, once).format;
    if (found > format) throw new Failure(`${name} has format ${found}, from a later hostc`, "upgrade hostc");
    return schema.parse(json, once);
  } catch (error) {
    if (error instanceof Failure) throw error;
    const issue = error instanceof z.ZodError ? error.issues[0] : undefined;
    const cause = issue ? `${issue.path.join(".")}: ${issue.message}` : messageOf(error);
    throw new Failure(`${name} is damaged: ${cause}`, help);
  }
}
