// The packages that are missing, and those that a conflict with them removes.

import { asset } from "../../../target/assets.ts";
import { Script, sh } from "../../../target/shell/script.ts";
import { upgradesLibrary } from "../../generations/packages.ts";
import type { Change } from "../../plan/plan.ts";
import type { Planner } from "../../plan/planner.ts";
import { namesOf, type Probe, type Situation } from "../../plan/resource.ts";
import { absentOf } from "./absent.ts";
import { type Resolution, resolve } from "./apt.ts";
import { PackageForecast } from "./forecast.ts";
import type { Installed } from "./installed.ts";
import { missingOf, type Names, wantedOf } from "./names.ts";
import { dependencyList, leavingOf } from "./removals.ts";

export interface Installs {
  /** Packages that a conflict or `apt.absent` has removed, and that come back since that has left the config. */
  returning: string[];
  /** Undefined where apt was not asked, or could not tell. */
  resolution: Resolution | undefined;
  /** The missing names that remove a package. */
  conflicting: string[];
}

export async function findInstalls(probe: Probe, installed: Installed, names: Names): Promise<Installs> {
  const { session, system, state, scope } = probe;
  const declared = namesOf(system.packages);
  const named = [...declared, ...absentOf(probe, installed)];
  const returning = [...state.replaced].flatMap(([name, { by }]) =>
    installed.packages.get(name)?.present || named.includes(name) || by.some((each) => declared.includes(each))
      ? []
      : [name],
  );
  const missing = [...missingOf(names, probe), ...returning];
  // A new tree has no lists yet, and the next generation follows the plan of the running system.
  const asks = missing.length > 0 && (scope === "host" || scope === "rollback");
  const resolution = asks ? await resolve(session, missing) : undefined;
  if (!resolution?.removes.length) return { returning, resolution, conflicting: [] };
  const alone = await Promise.all(missing.map((name) => (missing.length > 1 ? resolve(session, [name]) : resolution)));
  const conflicting = missing.filter((_, i) => alone[i]?.removes.length !== 0);
  return { returning, resolution, conflicting: conflicting.length > 0 ? conflicting : missing };
}

type Facts = { installed: Installed; names: Names; installs: Installs };

/** Answers with the packages that the run may remove to get the missing ones in. */
function planConflicts({ installed, names, installs }: Facts, situation: Situation, planner: Planner): string[] {
  const { resolution, conflicting } = installs;
  const { consents, scope, state } = situation;
  if (scope === "generation" || scope === "install") return ["*"];
  const [ours, wanted] = [leavingOf(names, situation), wantedOf(names)];
  const by = conflicting.join(", ");
  for (const name of resolution?.removes ?? []) {
    const [consent, automatic] = [`package:${name}`, installed.packages.get(name)?.automatic ?? false];
    if (wanted.has(name)) planner.refuse("package", name, `conflicts with ${by}, and the config has both`);
    else if (!automatic && !ours.includes(name) && !consents.includes(consent))
      planner.refuse(
        "package",
        name,
        `hostc did not install it, and ${by} would remove it; add --consent ${consent}`,
        consent,
      );
    if (!ours.includes(name) && !conflicting.some((each) => state.replaced.has(each)))
      planner.state.replaced.set(name, { by: conflicting, automatic });
  }
  const agreed = consents.flatMap((each) => (each.startsWith("package:") ? [each.slice("package:".length)] : []));
  return [...new Set([...(resolution?.removes ?? []), ...ours, ...agreed])];
}

export function planInstalls(facts: Facts, situation: Situation, planner: Planner): void {
  const { names, installs } = facts;
  const { system, state } = situation;
  const missing = missingOf(names, situation);
  for (const { name, keep } of system.packages) {
    const ours = state.packages.get(name);
    if (ours || missing.includes(name)) planner.state.packages.set(name, { keep: keep || (ours?.keep ?? false) });
  }
  for (const [name, entry] of state.replaced)
    if (!facts.installed.packages.get(name)?.present) planner.state.replaced.set(name, entry);
  const all = [...missing, ...installs.returning];
  if (all.length === 0) return;

  planner.tell(PackageForecast).installs = true;
  const mayGo = planConflicts(facts, situation, planner);
  const putBack = sh`${new Script(asset(upgradesLibrary) + asset("applier/resources/packages/packages.sh"))}\nput_back_packages`;
  const download = sh`may_go=${mayGo.join(" ")}\ndownload ${all}`;
  planner.step(
    "download",
    `download ${all.join(", ")}`,
    download,
    [],
    mayGo.length > 0 ? { after: putBack } : undefined,
  );

  const kept = namesOf(system.packages.filter(({ keep }) => keep));
  const { conflicting, resolution, returning } = installs;
  const removed = (resolution?.removes ?? []).map(
    (name): Change => ({
      action: "remove",
      kind: "package",
      name,
      details: [`conflicts with ${conflicting.join(", ")}`],
    }),
  );
  const install = (some: string[], stage: "kept-packages" | "packages", forced: Change[] = []): void => {
    if (some.length === 0) return;
    const automatic = some.filter((name) => returning.includes(name) && state.replaced.get(name)?.automatic);
    const command = sh`apt_get install ${mayGo.length > 0 ? [] : "--no-remove"} -- ${some}`;
    const script = sh`${stage === "packages" && !some.some((name) => returning.includes(name)) ? sh`noting_dependencies ${dependencyList}` : []} ${command}
${automatic.length > 0 ? sh`patiently apt-mark auto ${automatic}` : []}`;
    const made = some.map(
      (name): Change => ({ action: returning.includes(name) ? "restore" : "create", kind: "package", name }),
    );
    // The way back of a conflict is with the download, which has kept the old packages.
    planner.step(stage, `install ${some.join(", ")}`, script, [...forced, ...made], forced.length > 0 ? {} : undefined);
  };
  const others = all.filter((name) => !conflicting.includes(name));
  install(conflicting, conflicting.some((name) => kept.includes(name)) ? "kept-packages" : "packages", removed);
  install(
    others.filter((name) => kept.includes(name)),
    "kept-packages",
  );
  install(
    others.filter((name) => !kept.includes(name)),
    "packages",
  );
}

/** apt's word counts only if the run leaves its sources as they are. */
export function refuseUnknown({ resolution }: Installs, planner: Planner): void {
  for (const [name, guess] of resolution?.unknown ?? [])
    planner.refuse("package", name, `apt has no such package${guess ? `; did you mean \`${guess}\`?` : ""}`);
  if (resolution?.error !== undefined && resolution.unknown.size === 0)
    planner.refuse("packages", "to install", `apt cannot install them: ${resolution.error}`);
}
