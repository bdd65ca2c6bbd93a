import { allows } from "../../../target/machine.ts";
import { upgradesLibrary } from "../../generations/packages.ts";
import { isWithin, type Planner } from "../../plan/planner.ts";
import { namesOf, type Probe, type Resource, type Situation } from "../../plan/resource.ts";
import { findUnwanted, planUnwanted, type Unwanted } from "./absent.ts";
import { findFault } from "./apt.ts";
import { PackageForecast } from "./forecast.ts";
import { type Installed, readInstalled } from "./installed.ts";
import { findInstalls, type Installs, planInstalls, refuseUnknown } from "./installs.ts";
import { planHolds, planMarks } from "./marks.ts";
import { findNames, type Names } from "./names.ts";
import { findLoginNeeds, findRemovals, planRemovals, type Removals, refuseLoginNeeds } from "./removals.ts";

interface Found {
  installed: Installed;
  names: Names;
  installs: Installs;
  removals: Removals;
  unwanted: Unwanted;
  logins: Awaited<ReturnType<typeof findLoginNeeds>>;
}

interface Facts {
  /** Why apt does not work. */
  fault: string | undefined;
  /** Null where the config has nothing to do with packages. */
  found: Found | null;
}

async function findAll(probe: Probe): Promise<Found> {
  const installed = await readInstalled(probe);
  const names = await findNames(probe, installed);
  const [installs, removals, unwanted] = await Promise.all([
    findInstalls(probe, installed, names),
    findRemovals(probe, names),
    findUnwanted(probe, installed, names),
  ]);
  const going = new Set([
    ...unwanted.going,
    ...removals.going,
    ...removals.dependencies,
    ...(installs.resolution?.removes ?? []),
  ]);
  // What a conflict removes may be brought by the other side, as a shell is by its static build.
  for (const name of installs.resolution?.removes ?? []) if (removals.going.includes(name)) going.delete(name);
  return { installed, names, installs, removals, unwanted, logins: await findLoginNeeds(probe, [...going]) };
}

function reviewApt({ fault, found }: Facts, { consents }: Situation, planner: Planner): void {
  // A change to apt's own files may be what mends it, or brings the package. The look after the run tells.
  if (planner.hasStep("apt-files") || planner.hasStep("apt-tasks") || planner.hasStep("new-release")) return;
  const consent = "apt:broken";
  if (fault === undefined) {
    if (found && !planner.hasChange(({ kind }) => kind === "hold")) refuseUnknown(found.installs, planner);
  } else if (consents.includes(consent))
    planner.warn("error", "packages", "apt", "on the host", `does not work: ${fault}`);
  else planner.refuse("apt", "on the host", `does not work: ${fault}; mend that, or add --consent ${consent}`, consent);
}

export const packages: Resource<Facts> = {
  library: [upgradesLibrary, "applier/resources/packages/packages.sh"],

  async probe(probe) {
    const { system, state, machine, session, scope } = probe;
    if (!allows(machine, "chroot")) return { fault: undefined, found: null };
    const tables = [state.packages, state.holds, state.automatic, state.replaced];
    const any =
      system.packages.length + system.holds.length > 0 ||
      system.absentPackages !== undefined ||
      tables.some(({ size }) => size > 0);
    // The running root has the same settings as the next generation, and is asked.
    const usesApt = scope !== "generation" && (any || system.files.some(({ path }) => isWithin(path, "/etc/apt")));
    const [fault, found] = await Promise.all([usesApt ? findFault(session) : undefined, any ? findAll(probe) : null]);
    return { fault, found };
  },

  plan({ found }, situation, planner) {
    const { system, state } = situation;
    planner.lacks("chroot", "hold", system.holds);
    planner.lacks("chroot", "absent package", system.absentPackages ?? []);
    if (planner.lacks("chroot", "package", namesOf(system.packages))) {
      const { packages, holds, automatic, replaced, virtual } = state;
      Object.assign(planner.state, { packages, holds, automatic, replaced, virtual });
    }
    if (!found) return;
    const { installed, names, installs, removals } = found;
    for (const name of names.virtual) planner.state.virtual.set(name, true);
    planInstalls(found, situation, planner);
    planRemovals(removals, { names, forced: installs.resolution?.removes ?? [] }, situation, planner);
    planUnwanted(found, situation, planner);
    planMarks(installed, names, situation, planner);
    planHolds(installed, situation, planner);
    const unfinished = [...installed.packages].flatMap(([name, each]) =>
      each.present && !each.installed ? [name] : [],
    );
    for (const name of planner.ask(PackageForecast).installs ? [] : unfinished)
      planner.warn("error", "packages", "package", name, "is only half installed; run `apt-get --fix-broken install`");
  },

  review(facts, situation, planner) {
    reviewApt(facts, situation, planner);
    if (facts.found) refuseLoginNeeds(facts.found.logins, planner);
  },
};
