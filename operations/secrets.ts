import { Secrets } from "../target/secrets/secrets.ts";
import { folderOf } from "./fleet.ts";
import type { Frontend } from "./frontend.ts";

const known = new WeakMap<Frontend, Map<string, Secrets>>();

/** The hosts of one folder share their secrets, so that each question is asked once. */
export function secretsFor(host: { file: string }, frontend: Frontend): Secrets {
  const folder = folderOf(host);
  const byFolder = known.get(frontend) ?? new Map<string, Secrets>();
  const secrets =
    byFolder.get(folder) ??
    new Secrets({ folder, ask: frontend.ask.bind(frontend), lendTerminal: frontend.lendTerminal?.bind(frontend) });
  known.set(frontend, byFolder.set(folder, secrets));
  return secrets;
}

/** The same secrets, but `onMissing` hears of each one that cannot be had. */
export function watchSecrets(secrets: Secrets, onMissing: () => void): Secrets {
  const missing = (error: unknown): never => {
    onMissing();
    throw error;
  };
  const watched: Pick<Secrets, "resolve" | "resolveLine"> = {
    resolve: (...args) => secrets.resolve(...args).catch(missing),
    resolveLine: (...args) => secrets.resolveLine(...args).catch(missing),
  };
  return Object.setPrototypeOf(watched, secrets);
}
