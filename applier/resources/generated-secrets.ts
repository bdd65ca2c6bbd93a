import { generatedIn } from "../../target/secrets/generated.ts";
import type { Resource } from "../plan/resource.ts";

const prefix = "generated ";

/**
 * Gives each `generate:` secret that has no file a value, for the other probes to compare with. A host never forgets
 * which it has been given, since its data may still depend on one, so a lost file is never replaced unnoticed.
 */
export const generatedSecrets: Resource<{ name: string; isNew: boolean }[]> = {
  probe: async ({ system, secrets }) => [...generatedIn(system)].map((name) => ({ name, isNew: secrets.invent(name) })),

  plan(found, { state, scope }, planner) {
    for (const [key, entry] of state.resources) if (key.startsWith(prefix)) planner.state.resources.set(key, entry);
    for (const { name, isNew } of found) {
      const file = `secrets/${name}.age`;
      if (scope !== "generation") planner.state.resources.set(prefix + name, { lasting: true, value: true });
      if (!isNew) continue;
      if (!state.resources.has(prefix + name))
        planner.note("secret", `generate:${name}`, `is new; apply keeps it in ${file}`);
      else {
        const fix = "get it from version control, or make a new value with `hostc secret generate`";
        planner.refuse(
          "secret",
          `generate:${name}`,
          `the host has been given it, but the fleet's folder has no ${file}; ${fix}`,
        );
      }
    }
  },
};
