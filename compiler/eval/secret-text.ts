/** Text with secrets in it. Whatever has to be done to a secret's value is noted on its reference, for the applier. */

import { membersOf, type Type } from "../types/type.ts";
import { Secret, type SecretEscape } from "../value.ts";
import type { Lazy } from "./table.ts";

/**
 * What `toJson` and its like make of a value with secrets in it. Where a secret is expected, it is one. Anywhere else
 * it is a string with the references in place of the values, and making that string gives a warning.
 */
export class DocumentWithSecrets extends Secret {
  private constructor(
    parts: Secret["parts"],
    private text: string | (() => string),
  ) {
    super(parts);
  }

  static of(secret: string | Secret, withReferences: () => string): string | Secret {
    return typeof secret === "string" ? secret : new DocumentWithSecrets(secret.parts, withReferences);
  }

  asText(): string {
    if (typeof this.text !== "string") this.text = this.text();
    return this.text;
  }
}

/** A value as whatever takes no secret sees it. */
export function asPlain(value: Lazy): Lazy {
  return value instanceof DocumentWithSecrets ? value.asText() : value;
}

type Derive = (inputs: readonly Lazy[]) => string | Secret;

/** A result that has its secrets from documents alone can still be used as a string, which `derive` then makes. */
export function derivedFrom(inputs: readonly Lazy[], result: string | Secret, derive: Derive): string | Secret {
  if (inputs.some((input) => input instanceof Secret && !(input instanceof DocumentWithSecrets))) return result;
  return DocumentWithSecrets.of(result, () => String(derive(inputs.map(asPlain))));
}

export function deriveText(inputs: readonly Lazy[], derive: Derive): string | Secret {
  return derivedFrom(inputs, derive(inputs), derive);
}

/** A document becomes what its new owner takes: a secret if the type has room for one, and otherwise a string. */
export function settle(value: Lazy, type: Type): Lazy {
  if (!(value instanceof DocumentWithSecrets)) return value;
  return membersOf(type).some(({ kind }) => kind === "secret") ? new Secret(value.parts) : value.asText();
}

/** Escapes the text around the secrets now, and has their values escaped when they are resolved. */
export function escapeSecret({ parts }: Secret, step: SecretEscape, escapeText: (text: string) => string): Secret {
  return new Secret(
    parts.map((part) =>
      typeof part === "string" ? escapeText(part) : { ...part, escape: [...(part.escape ?? []), step] },
    ),
  );
}
