import type { Secrets } from "../target/secrets/secrets.ts";
import type { Screen } from "./screen.ts";

/** The same secrets, but whatever asks for one has the terminal to itself, and `onMissing` hears of each failure. */
export function watchSecrets(secrets: Secrets, screen: Screen | undefined, onMissing: () => void): Secrets {
  const watch = (fetch: () => Promise<Buffer>): Promise<Buffer> =>
    (screen ? screen.stepAside(fetch) : fetch()).catch((error: unknown) => {
      onMissing();
      throw error;
    });
  const watched: Pick<Secrets, "resolve" | "resolveLine"> = {
    resolve: (...args) => watch(() => secrets.resolve(...args)),
    resolveLine: (...args) => watch(() => secrets.resolveLine(...args)),
  };
  return Object.setPrototypeOf(watched, secrets);
}
