import { escapeUnitPath } from "../../compiler/escape/unit-name.ts";
import type { Persisted } from "../../generators/system/index.ts";
import { idOf } from "../hash.ts";
import type { Change } from "../plan/plan.ts";
import type { Planner } from "../plan/planner.ts";
import { leaving, type Probe, type Resource, type Situation } from "../plan/resource.ts";
import { lines, type Script, sh } from "../shell/script.ts";
import { lastingDirectory } from "../state.ts";

interface Facts {
  kind: string;
  mounted: boolean;
  holdsFiles: boolean;
  /** The store that has the path's data, once it has been seeded. */
  store: string;
}

function markerOf(path: string): string {
  return `${lastingDirectory}/seeded/${idOf(path)}`;
}

function unitOf(path: string): string {
  return `${escapeUnitPath(path)}.mount`;
}

function isReachable({ scope, machine }: Situation): boolean {
  return scope !== "host" || machine.level === "running";
}

async function probePath({ session }: Probe, { path }: Persisted): Promise<Facts> {
  const output = await session.read(
    `look at ${path}`,
    sh`if [ -L ${path} ]; then echo link; elif [ -d ${path} ]; then echo directory; elif [ -e ${path} ]; then echo file; else echo; fi
if [ -e ${path} ] && mountpoint -q ${path}; then echo mounted; elif [ -n "$(first_file ${path})" ]; then echo full; else echo; fi
[ ! -e ${markerOf(path)} ] || cat ${markerOf(path)}`,
  );
  const [kind = "", state, store = ""] = output.split("\n");
  return { kind, mounted: state === "mounted", holdsFiles: state === "full", store };
}

/** Gets the data to its store, and says how. */
function fill(path: string, store: string, found: Facts, running: boolean): { script: Script; details: string[] } {
  if (found.store === "") return { script: sh`seed ${path} ${store}`, details: [`its data moves to ${store}${path}`] };
  if (found.store !== store) {
    const details = [`its data moves from ${found.store} to ${store}, and the old copy is renamed`];
    return { script: sh`move_store ${path} ${found.store} ${store}`, details };
  }
  const details = [`its earlier data in ${store}${path} comes back`];
  if (!running || !found.holdsFiles) return { script: sh`:`, details };
  const aside = `${lastingDirectory}/set-aside`;
  const script = sh`set_aside_live ${path} ${aside}/"$(date +%Y%m%d-%H%M%S)"`;
  return { script, details: [...details, `what is there now is copied to ${aside}`] };
}

function planPath(wanted: Persisted, found: Facts, { scope, machine }: Situation, planner: Planner): void {
  const { path, source, kind, owner, group, mode } = wanted;
  const store = source.slice(0, -path.length);
  const running = machine.level === "running";
  if (found.kind !== "" && found.kind !== kind) {
    planner.refuse("persisted path", path, `is declared as a ${kind}, but a ${found.kind} is there`);
    return;
  }
  const point = sh`make_point ${path} ${kind} ${`${owner}:${group ?? ""}`} ${mode}`;
  if (scope === "generation") {
    if (found.kind === "") planner.step("persist", `make the mountpoint ${path}`, point);
    return;
  }
  // A rollback moves no data.
  const target = scope === "rollback" && found.store !== "" ? found.store : store;
  if (found.mounted && (found.store === target || found.store === "")) return;

  const { script, details } = fill(path, target, found, running);
  const unit = unitOf(path);
  const whole = lines([
    point,
    running && sh`pause_users_of ${path}`,
    found.mounted && sh`systemctl stop -- ${unit}`,
    script,
    sh`echo ${target} | replace ${markerOf(path)} 644`,
    running ? sh`systemctl daemon-reload\ncontrol start ${unit}` : sh`mount --bind ${source} ${path}`,
  ]);
  const change: Change = { action: found.mounted ? "update" : "create", kind: "persisted path", name: path, details };
  planner.change("persist", change, whole);
  planner.mountUnits.add(unit);
  planner.startsMounts ||= running;
  if (found.store !== "" && !found.mounted) planner.covered.push(path);
}

/** Paths that are bound from /persist. Persisting one moves its data there, and dropping one leaves it there. */
export const persisted: Resource<Facts[]> = {
  library: "resources/persisted.sh",
  probe: (probe) => Promise.all(isReachable(probe) ? probe.system.persisted.map((each) => probePath(probe, each)) : []),

  plan(facts, situation, planner) {
    const { system, state } = situation;
    const paths = system.persisted.map(({ path }) => path);
    if (!isReachable(situation)) {
      planner.lacks("running", "persisted path", paths);
      planner.state.persisted = state.persisted;
      return;
    }
    for (const [i, wanted] of system.persisted.entries()) {
      const found = facts[i];
      if (found) planPath(wanted, found, situation, planner);
      planner.state.persisted.set(wanted.path, true);
    }
    for (const path of leaving(state.persisted, paths)) {
      planner.mountUnits.add(unitOf(path));
      planner.note("persisted path", path, "stays mounted until the next boot; its data stays under /persist");
    }
  },
};
