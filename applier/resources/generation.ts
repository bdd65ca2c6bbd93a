import { readFingerprint, recordScript } from "../generations/plain.ts";
import {
  type Generations,
  generationsProgram,
  markCurrent,
  readGenerations,
  sealScript,
  treeDataset,
} from "../generations/records.ts";
import { fingerprintOf } from "../generations/view.ts";
import { bootsGenerations } from "../machine.ts";
import type { Resource } from "../plan/resource.ts";
import { lines, sh } from "../shell/script.ts";

/** An installed host's generations, or the fingerprint of another's current one. */
type Facts = Generations | string | null;

/** Makes a generation when the config has moved on from the current one. Repairing drift needs none. */
export const generation: Resource<Facts> = {
  async probe({ session, machine, scope }) {
    if (scope !== "host" || machine.level !== "running") return null;
    return bootsGenerations(machine) ? readGenerations(session, machine) : readFingerprint(session);
  },

  plan(found, { system, upgrade, machine, returnsTo }, planner) {
    if (returnsTo !== undefined) {
      const select = bootsGenerations(machine) && sh`${generationsProgram} select ${returnsTo}`;
      planner.step("seal", `choose generation ${returnsTo}`, lines([select, markCurrent(returnsTo)]));
      return;
    }
    // A config that has changed nothing yet leaves no trace.
    if (typeof found === "string" && (found !== "" || planner.hasStep() || system.ownRoot)) {
      const script = recordScript(system, found, upgrade ? "upgrade" : "apply");
      if (script) planner.step("seal", "record the generation", script);
    }
    if (!found || typeof found === "string" || !system.zfsRoot) return;
    const { pool, impermanent } = system.zfsRoot;
    const { current, next } = found;
    const failed = found.all.find(({ number, status }) => number > current && status === "failed");
    if (failed)
      planner.note("generation", String(failed.number), `did not come up, so the host fell back to ${current}`);

    // A password is the one thing in a generation that can change while the config stays the same.
    const password = planner.hasChange(({ kind, details }) => kind === "user" && details?.[0] === "password");
    const same = found.all.find(({ number }) => number === current)?.fingerprint === fingerprintOf(system);
    if (same && !upgrade && !password) {
      if (found.default === current) return;
      const change = { action: "update", kind: "generation", name: String(current) } as const;
      planner.change(
        "seal",
        { ...change, details: ["the next boot takes it"] },
        sh`${generationsProgram} select ${current}`,
      );
      return;
    }
    if (impermanent) planner.needsDraft(current, next);
    const dataset = impermanent ? treeDataset(pool, next) : `${pool}/system/root`;
    const script = lines([sealScript(system, dataset, next, upgrade ? "upgrade" : "apply"), markCurrent(next)]);
    planner.change("seal", { action: "create", kind: "generation", name: String(next) }, script);
  },
};
