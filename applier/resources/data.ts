import { allows } from "../../target/machine.ts";
import { leaving, type Resource } from "../plan/resource.ts";
import { earlierNames, renamed } from "./storage/renaming.ts";

/** Reports the holders of data that have left the config. They are never removed. */
export const data: Resource<null> = {
  probe: async () => null,

  plan(_, { state, machine, system }, planner) {
    if (!allows(machine, "installer")) planner.state.data = state.data;
    const renamings = system.datasets.flatMap((dataset) =>
      earlierNames(dataset).map((earlier) => ({ from: `dataset ${earlier}`, to: `dataset ${dataset.name}` })),
    );
    for (const key of leaving(state.data, planner.state.data.keys())) {
      if (planner.state.data.has(renamed(key, renamings))) continue;
      const space = key.indexOf(" ");
      planner.note(key.slice(0, space), key.slice(space + 1), "no longer managed; its data stays");
    }
  },
};
