// The packages that have left the config. They go last, after the run is confirmed.

import { lines, sh } from "../../../target/shell/script.ts";
import { rowsOf } from "../../plan/output.ts";
import type { Change } from "../../plan/plan.ts";
import type { Planner } from "../../plan/planner.ts";
import { namesOf, type Probe, type Situation } from "../../plan/resource.ts";
import { stateDirectory } from "../../state/state.ts";
import { AccountForecast } from "../accounts/forecast.ts";
import { namesAfter } from "./apt.ts";
import { PackageForecast } from "./forecast.ts";
import { missingOf, type Names, wantedOf } from "./names.ts";

/** The names of what hostc's installs have brought along, one a line. */
export const dependencyList = `${stateDirectory}/dependencies`;

export interface Removals {
  going: string[];
  /** Those that something which stays still needs. */
  needed: string[];
  /** What came with hostc's packages, and is needed by nothing afterwards. */
  dependencies: string[];
  /** The units of all that goes. */
  units: string[];
}

/** A program that logins need, in a package that is to go. */
export interface LoginNeed {
  program: string;
  package: string;
}

export function leavingOf(names: Names, { state }: Situation): string[] {
  const wanted = wantedOf(names);
  const all = [...names.owned].flatMap(([entry, found]) =>
    state.packages.get(entry)?.keep || names.declared.has(entry) ? [] : found,
  );
  return [...new Set(all)].filter((name) => !wanted.has(name));
}

/** What apt would remove and install with these words; undefined if it would refuse. */
export async function simulate(
  { session }: Probe,
  words: string[],
): Promise<{ removes: string[]; installs: string[] } | undefined> {
  const options = ["APT::Cmd::Pattern-Only=true", "APT::AutoRemove::SuggestsImportant=false"].flatMap((each) => [
    "-o",
    each,
  ]);
  const { status, stdout } = await session.exec(
    sh`apt-get ${options} --simulate --allow-change-held-packages ${words}`,
  );
  return status === 0 ? { removes: namesAfter("Remv", stdout), installs: namesAfter("Inst", stdout) } : undefined;
}

async function goesAlone(probe: Probe, some: string[], among: readonly string[]): Promise<boolean> {
  const outcome = await simulate(probe, ["-o", "APT::Get::AutomaticRemove=false", "remove", "--", ...some]);
  return (
    outcome !== undefined && outcome.installs.length === 0 && outcome.removes.every((name) => among.includes(name))
  );
}

async function findDependencies(probe: Probe, going: string[], names: Names): Promise<string[]> {
  const list = await probe.session.read(
    "list the dependencies",
    sh`[ ! -e ${dependencyList} ] || cat ${dependencyList}`,
  );
  const wanted = wantedOf(names);
  const brought = new Set(list.split("\n").filter((name) => name && !going.includes(name) && !wanted.has(name)));
  if (brought.size === 0) return [];
  const words = ["--autoremove", "install", "--", ...missingOf(names, probe), ...going.map((name) => `${name}-`)];
  const orphans = (await simulate(probe, words))?.removes.filter((name) => brought.has(name)) ?? [];
  const all = [...going, ...orphans];
  return orphans.length > 0 && (await goesAlone(probe, all, all)) ? orphans : [];
}

export async function unitsOf({ session }: Probe, packages: readonly string[]): Promise<string[]> {
  const script = sh`dpkg-query --listfiles ${packages} | sed -n 's|.*/systemd/system/\\([^/]*\\)$|\\1|p'`;
  return (await session.read("list the packages' units", script)).split("\n").filter(Boolean);
}

export async function findRemovals(probe: Probe, names: Names): Promise<Removals> {
  const leaving = leavingOf(names, probe);
  if (leaving.length === 0) return { going: [], needed: [], dependencies: [], units: [] };
  const together = await goesAlone(probe, leaving, leaving);
  const each = await Promise.all(leaving.map((name) => together || goesAlone(probe, [name], leaving)));
  const [going, needed] = [leaving.filter((_, i) => each[i]), leaving.filter((_, i) => !each[i])];
  if (going.length === 0) return { going, needed, dependencies: [], units: [] };
  const dependencies = await findDependencies(probe, going, names);
  return { going, needed, dependencies, units: await unitsOf(probe, [...going, ...dependencies]) };
}

/** Which of the packages have sshd, sudo or any account's shell, and each account's shell today. */
export async function findLoginNeeds(
  { session, system, state, machine }: Probe,
  packages: readonly string[],
): Promise<{ needs: LoginNeed[]; shells: Map<string, string> }> {
  if (packages.length === 0) return { needs: [], shells: new Map() };
  const accounts = rowsOf(await session.read("read the passwd database", sh`getent passwd`), ":");
  const shells = new Map(accounts.map(([name = "", , , , , , shell = ""]) => [name, shell]));
  const programs = new Set([
    ...shells.values(),
    ...system.users.flatMap(({ shell }) => shell ?? []),
    ...[...state.userFields].flatMap(([key, value]) => (key.endsWith(":shell") ? [value] : [])),
    ...(machine.level === "running" ? ["/usr/sbin/sshd", ...(machine.login === "root" ? [] : ["/usr/bin/sudo"])] : []),
  ]);
  const script = sh`for package in ${packages}; do
  dpkg-query --listfiles "$package" | grep 'bin/' | while IFS= read -r file; do
    for program in ${[...programs].filter((each) => !/\/(nologin|false)$|^$/.test(each))}; do
      if [ "$file" -ef "$program" ]; then printf '%s\\t%s\\n' "$program" "$package"; fi
    done
  done
done`;
  const rows = rowsOf(await session.read("look for the programs that logins need", script), "\t");
  return { needs: rows.map(([program = "", name = ""]) => ({ program, package: name })), shells };
}

export function refuseLoginNeeds(
  { needs, shells }: { needs: readonly LoginNeed[]; shells: ReadonlyMap<string, string> },
  planner: Planner,
): void {
  const isRemoved = (user: string): boolean =>
    planner.hasChange(({ action, kind, name }) => action === "remove" && kind === "user" && name === user);
  const after = [...new Map([...shells, ...planner.ask(AccountForecast).shells])].filter(([user]) => !isRemoved(user));
  for (const [name, program] of new Map(needs.map((need) => [`${need.package}\t${need.program}`, need.program]))) {
    const users = after.flatMap(([user, shell]) => (shell === program ? [user] : []));
    const need = /\/(sshd|sudo)$/.test(program)
      ? "which hostc needs to get in"
      : `the login shell of ${users.join(", ")}`;
    if (users.length > 0 || need.startsWith("which"))
      planner.refuse("package", name.split("\t")[0] ?? "", `has ${program}, ${need}; keep it in \`packages\``);
  }
}

/** `forced` are removed sooner, by a conflict. */
export function planRemovals(
  { going, needed, dependencies, units }: Removals,
  { names, forced }: { names: Names; forced: readonly string[] },
  { system, state }: Situation,
  planner: Planner,
): void {
  for (const [name, { keep }] of state.packages) {
    if (keep && !namesOf(system.packages).includes(name))
      planner.note("package", name, "stays installed, because the way in or the data may depend on it");
  }
  const staying = needed.filter((name) => !forced.includes(name));
  for (const name of staying) planner.note("package", name, "stays installed, because other packages need it");
  if (staying.length > 0) {
    const script = sh`patiently apt-mark auto ${staying}\nprintf '%s\\n' ${staying} >>${dependencyList}`;
    planner.step("package-tasks", "mark packages as automatic", script);
  }

  const wanted = wantedOf(names);
  const entries = [...names.owned].filter(([entry]) => !names.declared.has(entry) && !state.packages.get(entry)?.keep);
  const having = (test: (name: string) => boolean): string[] =>
    entries.flatMap(([entry, found]) => (found.some(test) ? [entry] : []));
  // One that the config now calls by another name is still hostc's.
  for (const entry of having((name) => wanted.has(name) || going.includes(name)))
    planner.state.packages.set(entry, { keep: false });

  const removed = going.filter((name) => !forced.includes(name));
  if (removed.length === 0) return;
  planner.tell(PackageForecast).removes = true;
  for (const unit of units) planner.tell(PackageForecast).leavingUnits.add(unit);
  const all = [...removed, ...dependencies.filter((name) => !forced.includes(name))];
  const changes = removed.map((name): Change => ({ action: "remove", kind: "package", name }));
  const brought = all.slice(removed.length);
  if (changes[0] && brought.length > 0) changes[0].details = [`with what came along: ${brought.join(", ")}`];
  planner.add({
    ...{ stage: "remove-packages", label: `remove ${removed.join(", ")}`, changes },
    script: lines([sh`finish_dpkg\napt_get remove -- ${all}`, sh`forget_dependencies ${dependencyList} ${all}`]),
    removal: {
      table: "packages",
      entries: having((name) => removed.includes(name)),
      undo: sh`noting_dependencies ${dependencyList} apt_get install --no-remove -- ${removed}`,
    },
  });
}
