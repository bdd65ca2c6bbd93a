import { Failure } from "../target/failure.ts";
import { Secrets } from "../target/secrets/secrets.ts";
import type { SecretSource } from "../target/secrets/source.ts";
import { SudoPassword } from "../target/sudo.ts";
import { secretOfFlag } from "./secret-flag.ts";

/** The part of a `Frontend` that a login needs. */
export type Asker = Pick<SecretSource, "ask" | "lendTerminal">;

const known = new WeakMap<Asker, SudoPassword>();

/** One for all logins of a run. Nothing is asked or read until some host's sudo wants it. */
export function sudoPasswordFor(reference: string | undefined, asker: Asker): SudoPassword {
  const given = reference === undefined ? undefined : secretOfFlag("--sudo-password", reference);
  const fetch = async (place: string): Promise<Buffer> => {
    const secrets = new Secrets({
      folder: process.cwd(),
      ask: asker.ask.bind(asker),
      lendTerminal: asker.lendTerminal?.bind(asker),
    });
    if (given) return secrets.resolveLine(given, "sudo's password");
    const typed = { secret: [{ secret: `prompt:Password for sudo on ${place}` }] };
    return secrets.resolveLine(typed, "sudo's password").catch(() => {
      throw new Failure("none was typed", "type it at a terminal, or name it with --sudo-password, such as env:NAME");
    });
  };
  const password = known.get(asker) ?? new SudoPassword(fetch, given !== undefined);
  known.set(asker, password);
  return password;
}
