// Packages that must not be installed. They go after the run is confirmed, and come back when they leave that list.
import { sh } from "../../../target/shell/script.ts";
import type { Change } from "../../plan/plan.ts";
import type { Planner } from "../../plan/planner.ts";
import type { Probe, Situation } from "../../plan/resource.ts";
import { PackageForecast } from "./forecast.ts";
import { type Installed, plainName } from "./installed.ts";
import type { Names } from "./names.ts";
import { leavingOf, simulate, unitsOf } from "./removals.ts";

export interface Unwanted {
  /** Those that are installed. */
  going: string[];
  /** What apt would remove or install besides; undefined if it would refuse. */
  others: string[] | undefined;
  units: string[];
}

export function absentOf({ system }: Situation, { native }: Installed): string[] {
  return (system.absentPackages ?? []).map((name) => plainName(name, native));
}

export async function findUnwanted(probe: Probe, installed: Installed, names: Names): Promise<Unwanted> {
  const leaving = leavingOf(names, probe);
  const present = absentOf(probe, installed).filter((name) => installed.packages.get(name)?.present);
  if (present.length === 0) return { going: [], others: [], units: [] };
  const outcome = await simulate(probe, ["-o", "APT::Get::AutomaticRemove=false", "remove", "--", ...present]);
  const others =
    outcome && [...outcome.removes, ...outcome.installs].filter((name) => ![...present, ...leaving].includes(name));
  return { going: present, others, units: await unitsOf(probe, present) };
}

export function planUnwanted(
  { installed, names, unwanted }: { installed: Installed; names: Names; unwanted: Unwanted },
  situation: Situation,
  planner: Planner,
): void {
  const { going, others, units } = unwanted;
  const ours = leavingOf(names, situation);
  for (const name of absentOf(situation, installed)) {
    const known = situation.state.replaced.get(name);
    const automatic = installed.packages.get(name)?.automatic ?? false;
    // What one of hostc's own packages brings during the run was not there before, and so never comes back.
    const wasFound = going.includes(name) && !ours.includes(name) && !situation.verifying;
    if (known || wasFound) planner.state.replaced.set(name, known ?? { by: [], automatic });
  }
  if (going.length === 0) return;
  if (others?.length !== 0) {
    const reason = others ? `that would also change ${others.join(", ")}` : "apt refuses to remove it";
    planner.refuse("package", going.join(", "), `is in \`apt.absent\`, but ${reason}`);
    return;
  }
  planner.tell(PackageForecast).removes = true;
  for (const unit of units) planner.tell(PackageForecast).leavingUnits.add(unit);
  const shown = going.filter((name) => !planner.hasChange((each) => each.kind === "package" && each.name === name));
  planner.add({
    ...{ stage: "remove-packages", label: `remove ${going.join(", ")}` },
    changes: shown.map((name): Change => ({ action: "remove", kind: "package", name })),
    script: sh`finish_dpkg\napt_get remove -- ${going}`,
    removal: { table: "packages", entries: [], undo: sh`apt_get install --no-remove -- ${going}` },
  });
}
