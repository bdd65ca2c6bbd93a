import * as z from "zod";
import { sh } from "../../target/shell/script.ts";
import { defineKind } from "../plan/kind.ts";
import { leaving } from "../plan/resource.ts";

/** Modules of the running kernel. A file in /etc/modules-load.d loads them at later boots. */
export const kernelModules = defineKind({
  name: "kernelModules",
  wanted: z.object({}),
  stored: z.object({ wasLoaded: z.boolean() }),
  belongsTo: "generation",
  needs: "running",

  /** Those that are loaded or built in. modprobe knows their aliases, and prints nothing where it has nothing to do. */
  async probe({ wanted, before }, { session }) {
    const answers = [...new Set([...wanted.keys(), ...before.keys()])].map(async (name) => {
      const { status, stdout } = await session.exec(sh`exec modprobe --dry-run --verbose -- ${name}`);
      return status === 0 && !/^insmod /m.test(stdout) ? [name] : [];
    });
    return new Set((await Promise.all(answers)).flat());
  },

  plan({ wanted, before }, loaded, _, planner) {
    const load = (name: string) => sh`modprobe -- ${name}`;
    // One that is in use stays until the next boot.
    const unload = (name: string) => sh`modprobe --remove -- ${name} || :`;
    for (const name of wanted.keys()) {
      if (!loaded.has(name))
        planner.change("file-tasks", { action: "start", kind: "kernel module", name }, load(name), {
          after: unload(name),
        });
    }
    for (const name of leaving(before, wanted.keys())) {
      if (loaded.has(name) && !before.get(name)?.wasLoaded)
        planner.change("unit-tasks", { action: "stop", kind: "kernel module", name }, unload(name), {
          before: load(name),
        });
    }
    return new Map([...wanted.keys()].map((name) => [name, before.get(name) ?? { wasLoaded: loaded.has(name) }]));
  },
});
