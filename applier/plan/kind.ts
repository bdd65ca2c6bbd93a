// A kind of resource in one file. Modules ask for its things under `system.resources.KIND`, and the state has a table for it.
import type * as z from "zod";
import { Failure } from "../../target/failure.ts";
import { allows, type Level } from "../../target/machine.ts";
import type { Planner } from "./planner.ts";
import type { Probe, Resource, Situation } from "./resource.ts";

/** By name. */
export interface Things<Wanted, Stored> {
  wanted: ReadonlyMap<string, Wanted>;
  /** What the last run stored. */
  before: ReadonlyMap<string, Stored>;
}

export interface Kind<Wanted, Stored, Facts> {
  /** Its key in `system.resources`. */
  name: string;
  wanted: z.ZodType<Wanted>;
  stored: z.ZodType<Stored>;
  /** A rollback on an installed host leaves what belongs to the host, and its state outlasts every generation. */
  belongsTo: "generation" | "host";
  /** On a target that allows less, its things are deferred. */
  needs: Level;
  library?: string;
  /** It runs only if there are things, and only reads. */
  probe(things: Things<Wanted, Stored>, probe: Probe): Promise<Facts>;
  /** Answers with what to store. */
  plan(things: Things<Wanted, Stored>, facts: Facts, situation: Situation, planner: Planner): Map<string, Stored>;
}

export function defineKind<Wanted, Stored, Facts>(
  kind: Kind<Wanted, Stored, Facts>,
): Resource<{ things: Things<Wanted, Stored>; facts: Facts } | null> {
  const prefix = `${kind.name} `;
  const entriesOf = ({ state }: Situation) => [...state.resources].filter(([key]) => key.startsWith(prefix));
  const declared = ({ system }: Situation): Record<string, unknown> => system.resources?.[kind.name] ?? {};
  const isOwn = ({ scope }: Situation): boolean =>
    kind.belongsTo === "generation" || scope === "host" || scope === "install";

  function parsed<T>(schema: z.ZodType<T>, entries: [string, unknown][], place: string): Map<string, T> {
    return new Map(
      entries.map(([name, value]) => {
        const { data, error } = schema.safeParse(value);
        if (error) throw new Failure(`${place} has a wrong ${kind.name} ${name}: ${error.issues[0]?.message}`);
        return [name, data];
      }),
    );
  }

  return {
    kind: kind.name,
    ...(kind.library && { library: kind.library }),

    async probe(probe) {
      const stored = entriesOf(probe).map(([key, { value }]): [string, unknown] => [key.slice(prefix.length), value]);
      const wanted = parsed(kind.wanted, Object.entries(declared(probe)), "`system.resources`");
      if (wanted.size + stored.length === 0 || !isOwn(probe) || !allows(probe.machine, kind.needs)) return null;
      const things = { wanted, before: parsed(kind.stored, stored, "the host's state") };
      return { things, facts: await kind.probe(things, probe) };
    },

    plan(found, situation, planner) {
      if (!found) {
        if (isOwn(situation)) planner.lacks(kind.needs, kind.name, Object.keys(declared(situation)));
        for (const [key, entry] of entriesOf(situation)) planner.state.resources.set(key, entry);
        return;
      }
      // What needs a running system is never in the tree of a generation.
      const lasting = kind.belongsTo === "host" || kind.needs === "running";
      for (const [name, value] of kind.plan(found.things, found.facts, situation, planner))
        planner.state.resources.set(prefix + name, { lasting, value });
    },
  };
}
