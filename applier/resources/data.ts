import { allows } from "../machine.ts";
import { leaving, type Resource } from "../plan/resource.ts";

/** Reports the holders of data that have left the config. They are never removed. */
export const data: Resource<null> = {
  probe: async () => null,

  plan(_, { state, machine }, planner) {
    if (!allows(machine, "installer")) planner.state.data = state.data;
    for (const key of leaving(state.data, planner.state.data.keys())) {
      const space = key.indexOf(" ");
      planner.note(key.slice(0, space), key.slice(space + 1), "no longer managed; its data stays");
    }
  },
};
