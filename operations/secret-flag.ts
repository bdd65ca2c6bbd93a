import { secretReferenceFault } from "../compiler/secret-reference.ts";
import type { SecretText } from "../generators/system/index.ts";
import { UsageError } from "../target/failure.ts";

/** The secret that a flag's value refers to. The error does not repeat the value, which may be the secret itself. */
export function secretOfFlag(flag: string, reference: string): SecretText {
  const fault = secretReferenceFault(reference);
  if (fault) throw new UsageError(`${flag} takes a secret's reference, not the secret itself`, fault.help);
  return { secret: [{ secret: reference }] };
}
