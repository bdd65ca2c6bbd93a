import { escapeUnitPath } from "../../../compiler/escape/unit-name.ts";
import type { Persisted } from "../../../generators/system/index.ts";
import { asset } from "../../../target/assets.ts";
import { idOf } from "../../../target/hash.ts";
import { lines, Script, sh } from "../../../target/shell/script.ts";
import { todayFile } from "../../generations/today.ts";
import { dataPlaces } from "../../generations/view.ts";
import { rowsOf } from "../../plan/output.ts";
import { isWithin, type Planner } from "../../plan/planner.ts";
import { leaving, type Probe, type Resource, type Situation } from "../../plan/resource.ts";
import { lastingDirectory } from "../../state/state.ts";
import { MountForecast } from "../mount-forecast.ts";
import { PackageForecast } from "../packages/forecast.ts";

/** A line of the host's table, which table.sh describes. */
interface Row {
  state: string;
  store: string;
  path: string;
}

interface PathFacts {
  kind: string;
  mounted: boolean;
  holdsFiles: boolean;
  /** The store in which a host without a table has noted its data. */
  seeded: string;
}

interface Facts {
  hasTable: boolean;
  /** The initramfs of every generation mounts by the table. */
  bootsByTable: boolean;
  rows: Row[];
  /** Unlisted mounts that show what the path around them would show too. */
  inner: string[];
  paths: PathFacts[];
  unitState: string[];
}

const table = "applier/resources/persisted/table.sh";

function unitOf(path: string): string {
  return `${escapeUnitPath(path)}.mount`;
}

function isReachable({ scope, machine }: Situation): boolean {
  return scope !== "host" || machine.level === "running";
}

function keepsUnitState({ system, scope }: Situation): boolean {
  return scope === "host" && system.zfsRoot?.keepsUnitState === true;
}

/** Three lines for each path. */
async function probePaths({ session, system }: Probe): Promise<PathFacts[]> {
  const looks = system.persisted.map(({ path }) => sh`look ${path} ${`${lastingDirectory}/seeded/${idOf(path)}`}`);
  if (looks.length === 0) return [];
  const script = sh`mounts=$newline$(cut -d ' ' -f 5 /proc/self/mountinfo)$newline
# mountinfo escapes some characters, and knows no links.
is_mounted() {
  case $mounts in *"$newline$1$newline"*) [ -e "$1" ] ;; *) [ -e "$1" ] && mountpoint -q "$1" ;; esac
}
look() {
  if [ -L "$1" ]; then echo link; elif [ -d "$1" ]; then echo directory; elif [ -e "$1" ]; then echo file; else echo; fi
  if is_mounted "$1"; then echo mounted; elif [ -n "$(first_file "$1")" ]; then echo full; else echo; fi
  store=''
  [ ! -e "$2" ] || read -r store <"$2" || :
  printf '%s\\n' "$store"
}
${lines(looks)}`;
  const said = (await session.read("look at the persisted paths", script)).split("\n");
  return looks.map((_, i) => {
    const [kind = "", state, seeded = ""] = said.slice(3 * i, 3 * i + 3);
    return { kind, mounted: state === "mounted", holdsFiles: state === "full", seeded };
  });
}

async function probeAll(probe: Probe): Promise<Facts> {
  const { session, scope } = probe;
  const script = lines([
    new Script(asset(table)),
    sh`if [ -e "$persisted_table" ]; then echo table; fi\nif [ -e ${todayFile} ]; then echo today; fi\npersisted_rows inner`,
    keepsUnitState(probe) && sh`unit_state_directories`,
  ]);
  const [output, paths] = await Promise.all([
    scope === "generation" ? "" : session.read("list the persisted paths", script),
    probePaths(probe),
  ]);
  const all = rowsOf(output, "\t");
  const words = all.flatMap(([word = "", more]) => (more === undefined ? [word] : []));
  const rows = all.flatMap(([state = "", store = "", path]) => (path === undefined ? [] : [{ state, store, path }]));
  return {
    hasTable: words.includes("table"),
    bootsByTable: scope === "install" || words.includes("today"),
    rows: rows.filter(({ state }) => state !== "inner"),
    inner: rows.flatMap(({ state, path }) => (state === "inner" ? [path] : [])),
    paths,
    unitState: words.filter((word) => word.startsWith("/")),
  };
}

/** The nearest row at or above a path, whose store has its data. */
function rowAround(rows: readonly Row[], path: string): Row | undefined {
  return rows.findLast((row) => isWithin(path, row.path));
}

class PersistedPlanner {
  private readonly running: Script;

  constructor(
    private readonly facts: Facts,
    private readonly situation: Situation,
    private readonly planner: Planner,
  ) {
    this.running = sh`running=${situation.machine.level === "running" ? "yes" : ""}`;
  }

  plan(): void {
    const { facts, situation, planner } = this;
    const wanted = situation.system.persisted;
    if (!facts.hasTable && facts.rows.length > 0)
      planner.step("persist", "list the persisted paths", sh`note_path gone '' ''`);
    for (const [i, each] of wanted.entries()) {
      const found = facts.paths[i];
      if (found) this.planPath(each, found);
    }
    // A rollback takes no path away.
    if (situation.scope === "rollback") return;
    const isNamed = (path: string): boolean => wanted.some((each) => isWithin(path, each.path));
    const ofUnits = this.planUnitState(isNamed);
    for (const row of facts.rows) {
      const { path, state } = row;
      if (wanted.some((each) => each.path === path) || ofUnits.includes(path)) continue;
      const outer = wanted.findLast((each) => isWithin(path, each.path));
      if (outer) this.planMerge(row, outer);
      else if (state === "on" || (state === "unit" && !situation.system.zfsRoot?.keepsUnitState)) this.planDrop(row);
    }
    if (keepsUnitState(situation) && planner.ask(PackageForecast).installs) {
      const script = sh`${this.running}\nkeep_unit_state ${this.unkept()}`;
      planner.step("package-tasks", "keep the state directories of the new packages' units", script);
    }
  }

  private planPath({ path, source, kind, owner, group, mode }: Persisted, found: PathFacts): void {
    const { facts, situation, planner } = this;
    const own = facts.rows.find((row) => row.path === path);
    const seeded =
      found.seeded !== "" && !rowAround(facts.rows, path) ? { state: "off", store: found.seeded, path } : undefined;
    const home = rowAround(facts.rows, path) ?? seeded;
    // A rollback moves no data.
    const store = (situation.scope === "rollback" && home?.store) || source.slice(0, -path.length);
    if (found.mounted && own?.store === store && own.state === "on") return;
    if (found.mounted && !own && !facts.inner.includes(path)) {
      planner.refuse("persisted path", path, "something else is mounted there; unmount it first");
      return;
    }
    const returns = home !== undefined && !found.mounted && (home === own || home.state === "off");
    const details = [
      ...(returns ? [`any earlier data in ${home.store}${path} comes back`] : []),
      ...(returns && found.holdsFiles ? [`what is there now is then copied to ${lastingDirectory}/set-aside`] : []),
      ...(home?.store === store ? [] : [this.moving(path, home?.store, store)]),
    ];
    const script = lines([
      this.running,
      seeded !== undefined && sh`note_path off ${seeded.store} ${path}`,
      sh`persist on ${path} ${store} ${kind} ${`${owner}:${group ?? ""}`} ${mode}`,
    ]);
    const action = found.mounted ? "update" : "create";
    planner.change("persist", { action, kind: "persisted path", name: path, details }, script);
    planner.tell(MountForecast).units.add(unitOf(path));
    if (returns) planner.tell(MountForecast).covered.push(path);
  }

  /** Says how the data moves. An older initramfs would look for it in the old place after a power cut. */
  private moving(path: string, from: string | undefined, to: string): string {
    if (from === undefined) return `its data moves to ${to}${path}`;
    if (!this.facts.bootsByTable) {
      const reason = "cannot move before the host's boot files are up to date; apply once with the paths as they were";
      this.planner.refuse("persisted path", path, reason);
    }
    return `its data moves from ${from} to ${to}, and the old copy is set aside`;
  }

  private planMerge({ path, store }: Row, outer: Persisted): void {
    const to = outer.source.slice(0, -outer.path.length);
    const details = [`becomes part of ${outer.path}`, ...(to === store ? [] : [this.moving(path, store, to)])];
    const script = sh`${this.running}\ndrop_path ${path} ${store}`;
    this.planner.change("persist", { action: "remove", kind: "persisted path", name: path, details }, script);
    this.planner.tell(MountForecast).units.add(unitOf(path));
  }

  private planDrop({ path, store }: Row): void {
    this.planner.step("persist", `drop the persisted path ${path}`, sh`${this.running}\ndrop_path ${path} ${store}`);
    this.planner.note("persisted path", path, "stays mounted until the next boot; its data stays under /persist");
  }

  private unkept(): string[] {
    const { system } = this.situation;
    return [...dataPlaces(system), ...(system.zfsRoot?.erased ?? [])];
  }

  /** Answers with the state directories that nothing else keeps. */
  private planUnitState(isNamed: (path: string) => boolean): string[] {
    const { rows, unitState } = this.facts;
    const kept = rows.flatMap(({ state, path }) => (state === "unit" ? [path] : []));
    const directories = unitState.filter(
      (path) =>
        !isNamed(path) &&
        !this.unkept().some((place) => isWithin(path, place)) &&
        ![...kept, ...unitState].some((other) => other !== path && isWithin(path, other)),
    );
    for (const path of directories.filter((each) => !kept.includes(each))) {
      const details = ["a unit declares it as its state", this.moving(path, undefined, "/persist")];
      const script = sh`${this.running}\npersist unit ${path} /persist directory 0:0 755`;
      this.planner.change("persist", { action: "create", kind: "persisted path", name: path, details }, script);
    }
    return directories;
  }
}

/** Paths that are bound from /persist. Persisting one moves its data there, and dropping one leaves it there. */
export const persisted: Resource<Facts | null> = {
  library: ["applier/resources/persisted/persisted.sh", table, "applier/resources/persisted/move.sh"],
  lane: "units",
  probe: async (probe) => (probe.system.zfsRoot && isReachable(probe) ? probeAll(probe) : null),

  plan(facts, situation, planner) {
    const { system, state, scope } = situation;
    const paths = system.persisted.map(({ path }) => path);
    if (!facts) {
      planner.lacks("running", "persisted path", paths);
      planner.state.persisted = state.persisted;
      return;
    }
    for (const path of leaving(state.persisted, paths)) planner.tell(MountForecast).units.add(unitOf(path));
    for (const [i, { path, kind, owner, group, mode }] of system.persisted.entries()) {
      const found = facts.paths[i]?.kind ?? "";
      planner.state.persisted.set(path, true);
      if (found !== "" && found !== kind) {
        planner.refuse("persisted path", path, `is declared as a ${kind}, but a ${found} is there`);
      } else if (found === "" && scope === "generation") {
        const point = sh`make_point ${path} ${kind} ${`${owner}:${group ?? ""}`} ${mode}`;
        planner.step("persist", `make the mountpoint ${path}`, point);
      }
    }
    if (scope !== "generation") new PersistedPlanner(facts, situation, planner).plan();
  },
};
