// Holds, and whether a package counts as installed on purpose.

import { sh } from "../../../target/shell/script.ts";
import type { Change } from "../../plan/plan.ts";
import type { Planner } from "../../plan/planner.ts";
import { leaving, type Situation } from "../../plan/resource.ts";
import { type Installed, plainName } from "./installed.ts";
import type { Names } from "./names.ts";

export function planHolds({ packages, native }: Installed, { system, state }: Situation, planner: Planner): void {
  const found = (name: string) => packages.get(plainName(name, native));
  const mark = (verb: string, name: string) => sh`patiently apt-mark ${verb} ${name}`;
  const kept = system.holds.map((name) => plainName(name, native));
  for (const name of leaving(state.holds, system.holds).filter((each) => found(each)?.held)) {
    if (kept.includes(plainName(name, native))) planner.state.holds.set(name, true);
    else
      planner.change("stop", { action: "remove", kind: "hold", name }, mark("unhold", name), {
        after: sh`apt-mark hold ${name}`,
      });
  }
  for (const name of system.holds) {
    if (state.holds.has(name) || !found(name)?.held) planner.state.holds.set(name, true);
    if (found(name)?.held) continue;
    // An installed package is held before any upgrade.
    const stage = found(name)?.installed ? "stop" : "packages";
    planner.change(stage, { action: "create", kind: "hold", name }, mark("hold", name), {
      after: sh`apt-mark unhold ${name}`,
    });
  }
}

/** `apt autoremove` would take a declared package that had come as a dependency. */
export function planMarks({ packages }: Installed, names: Names, { system, state }: Situation, planner: Planner): void {
  // Adopting a machine changes nothing on it, whatever its features would install.
  const declared = system.packages.filter(({ implied }) => !implied);
  const wanted = new Set(declared.flatMap(({ name }) => names.declared.get(name)?.slice(0, 1) ?? []));
  const mark = (all: string[], verb: "manual" | "auto", detail: string): void => {
    if (all.length === 0) return;
    const changes = all.map((name): Change => ({ action: "update", kind: "mark", name, details: [detail] }));
    const after = sh`apt-mark ${verb === "auto" ? "manual" : "auto"} ${all}`;
    planner.step("stop", `mark ${all.join(", ")} as ${verb}`, sh`patiently apt-mark ${verb} ${all}`, changes, {
      after,
    });
  };
  const isAutomatic = (name: string): boolean => packages.get(name)?.automatic === true;
  for (const name of wanted)
    if (isAutomatic(name) || state.automatic.has(name)) planner.state.automatic.set(name, true);
  mark([...wanted].filter(isAutomatic), "manual", "installed on purpose, so that `apt autoremove` leaves it");
  const left = leaving(state.automatic, wanted).filter((name) => packages.get(name)?.installed && !isAutomatic(name));
  mark(left, "auto", "installed as a dependency, as it was found");
}
