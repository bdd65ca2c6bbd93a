import * as z from "zod";
import { defineKind } from "../plan/kind.ts";

const Place = z.object({ owners: z.array(z.string()), place: z.string(), databases: z.array(z.string()).default([]) });

/** The directories of `system.data`. hostc never removes one, and says where its data stays. */
export const dataPlaces = defineKind({
  name: "data",
  wanted: Place.extend({ lacksBackup: z.boolean() }),
  stored: Place,
  belongsTo: "host",
  needs: "directory",
  probe: async () => null,

  plan({ wanted, before }, _, __, planner) {
    const note = (owner: string, reason: string): void => {
      const [kind = "", ...name] = owner.split(" ");
      planner.note(kind, name.join(" "), reason);
    };
    for (const [path, { owners, place, databases }] of before) {
      const now = wanted.get(path);
      for (const owner of owners.filter((each) => !now?.owners.includes(each)))
        note(owner, `its data in ${place} is no longer managed, and stays`);
      for (const name of databases.filter((each) => now && !now.databases.includes(each)))
        planner.note("database", name, "no longer managed; it stays in the cluster");
    }
    for (const [path, { owners, lacksBackup }] of wanted)
      for (const owner of lacksBackup ? owners : [])
        note(owner, `no backup has ${path}, which is on no dataset that is offered`);
    return new Map([...wanted].map(([path, { lacksBackup: _, ...stored }]) => [path, stored]));
  },
});
