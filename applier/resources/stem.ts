import { sh } from "../../target/shell/script.ts";
import type { Resource } from "../plan/resource.ts";

const key = "host first stem";

/**
 * The host's name in its own state. A renamed host also keeps the name from which its ids derive, so that a config
 * which has forgotten that name is refused before it gives anything a new id.
 */
export const stem: Resource<null> = {
  probe: async () => null,

  plan(_, { system: { host }, state, machine, scope, storedAs, returnsTo }, planner) {
    const recorded = state.resources.get(key);
    if (returnsTo !== undefined || (scope !== "host" && scope !== "install")) {
      if (recorded) planner.state.resources.set(key, recorded);
      return;
    }
    const first = host.firstStem ?? host.stem;
    if (first !== host.stem) planner.state.resources.set(key, { lasting: true, value: first });
    if (!storedAs || scope !== "host") return;
    const actual = String(recorded?.value ?? storedAs);
    // A directory has no lock entry to remember the name by, and nothing that carries an id.
    if (actual !== first && machine.level === "running") {
      const remedy =
        actual === host.stem
          ? "it has never had that name, so remove `host.renamedFrom`"
          : `get its entry in hostc.lock back, or set \`host.renamedFrom = ${JSON.stringify(actual)}\``;
      planner.refuse("host", host.stem, `its ids derive from the name ${actual}, and not from ${first}; ${remedy}`);
    }
    // Every run stores the state under today's name, and one that is undone under the old one.
    if (storedAs !== host.stem) {
      const details = [`rename it from ${storedAs}`];
      planner.change("stop", { action: "update", kind: "host", name: host.stem, details }, sh`:`, { after: sh`:` });
    }
  },
};
