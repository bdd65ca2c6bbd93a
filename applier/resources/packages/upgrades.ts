// `--upgrade`: the plan names each version, and the run installs just those.
import { Failure } from "../../../target/failure.ts";
import { allows } from "../../../target/machine.ts";
import { orFailure } from "../../../target/session.ts";
import { sh } from "../../../target/shell/script.ts";
import { hasFreshRoot } from "../../generations/view.ts";
import type { Change, Plan, Upgrade } from "../../plan/plan.ts";
import type { Planner } from "../../plan/planner.ts";
import type { Resource, Situation } from "../../plan/resource.ts";
import { UpgradeForecast } from "./forecast.ts";
import { describeUpgrade, findPending, type Pending } from "./pending.ts";

const subject = ["upgrade", "of all packages"] as const;
const waitsForApt = "this run changes apt's settings, so it is planned afterwards";

/** Whether another plan, after this one has run, may have packages to upgrade. */
export function upgradeWaits({ deferred }: Plan): boolean {
  return deferred.some(({ reason }) => reason === waitsForApt);
}

function planUpgrades(packages: readonly Upgrade[], situation: Situation, planner: Planner): void {
  if (packages.length === 0) return;
  planner.tell(UpgradeForecast).packages = packages;
  const all = packages.map(({ name, to }) => `${name}=${to}`);
  const changes = packages.map(
    (each): Change => ({
      ...{ action: each.from === null ? "create" : "update", kind: "package", name: each.name },
      details: [describeUpgrade(each)],
    }),
  );
  // The next generation has them by now. The running root may be ahead of it, or have lost a package by hand.
  const [download, install] = hasFreshRoot(situation)
    ? ["--download-only", "--no-download"].map((option) => sh`upgrade_only ${option} $(without_kernels ${all})`)
    : [sh`download_upgrades ${all}`, sh`install_upgrades ${all}`];
  planner.step(
    "download",
    "download the upgrades",
    sh`finish_dpkg\npatiently apt_get update --error-on=any\n${download ?? []}`,
  );
  const tidy = situation.scope === "generation" ? sh`apt_get autoremove` : [];
  planner.step("upgrade", "upgrade the packages", sh`${install ?? []}\n${tidy}`, changes);
}

export const upgrades: Resource<Pending | Failure | null> = {
  async probe(probe) {
    if (!probe.upgrade || probe.scope === "generation" || !allows(probe.machine, "chroot")) return null;
    // The run may be what mends a source.
    return orFailure(findPending(probe));
  },

  plan(found, situation, planner) {
    if (situation.scope === "generation") planUpgrades(situation.shownUpgrades ?? [], situation, planner);
    else if (!situation.upgrade || planner.lacks("chroot", subject[0], [subject[1]]) || !found) return;
    else if (planner.hasChangeIn("apt-files", "apt-tasks", "new-release")) planner.defer(...subject, waitsForApt);
    else if (found instanceof Failure) planner.refuse(...subject, found.message);
    else {
      planUpgrades(found.packages, situation, planner);
      for (const each of found.keptBack) planner.note("package", each.name, `is kept back: ${describeUpgrade(each)}`);
    }
  },
};
