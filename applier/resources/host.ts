import { bootsGenerations } from "../../target/machine.ts";
import { sh } from "../../target/shell/script.ts";
import type { Resource } from "../plan/resource.ts";
import { changesRelease } from "./release/release.ts";

/** Whether the machine is one that this config is for. The facts are the results of the preconditions. */
export const host: Resource<boolean[]> = {
  probe({ system, machine, session }) {
    const preconditions = machine.level === "running" ? system.preconditions : [];
    return Promise.all(preconditions.map(({ name, test }) => session.test(`check ${name}`, sh`sh -c ${test}`)));
  },

  plan(passed, situation, planner) {
    const { system, machine, scope, verifying } = situation;
    const { stem } = system.host;
    for (const { kind, name, reason } of system.deferred) planner.defer(kind, name, reason);
    if (!machine.privileged && system.files.length + system.directories.length > 0) {
      planner.defer("owner", "/", "what is to belong to root belongs to you; needs root rights");
    }
    for (const [i, { name, message }] of system.preconditions.entries()) {
      if (passed[i] === false) planner.refuse("precondition", name, message);
    }
    for (const option of ["release", "arch"] as const) {
      const wanted = system.host[option];
      if (wanted === null || machine[option] === "" || machine[option] === wanted) continue;
      if (option === "release" && changesRelease(situation) && scope !== "rollback" && !verifying) continue;
      const way =
        option === "release" && bootsGenerations(machine)
          ? "; `hostc rollback --next-boot` and a reboot lead to a generation of another release"
          : "";
      planner.refuse("host", stem, `host.${option} is "${wanted}", but the machine's is "${machine[option]}"${way}`);
    }
  },
};
