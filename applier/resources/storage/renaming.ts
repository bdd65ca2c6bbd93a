// Datasets that are declared under a new name.
import type { Dataset } from "../../../generators/system/index.ts";
import { sh } from "../../../target/shell/script.ts";
import { isWithin, type Planner } from "../../plan/planner.ts";
import type { State } from "../../state/state.ts";
import type { Properties } from "./zfs.ts";

export interface Renaming {
  from: string;
  to: string;
}

export function renamed(name: string, renamings: readonly Renaming[]): string {
  return renamings.reduce((now, { from, to }) => (isWithin(now, from) ? to + now.slice(from.length) : now), name);
}

/** The renamings that are still to do, parents first, and the datasets as they will be after those. */
export function afterRenamings(
  datasets: readonly Dataset[],
  found: Properties,
): { renamings: Renaming[]; existing: Properties } {
  const renamings: Renaming[] = [];
  const has = (name: string): boolean => [...found.keys()].some((each) => renamed(each, renamings) === name);
  for (const { name, renamedFrom } of datasets) {
    const from = renamedFrom && renamed(renamedFrom, renamings);
    if (from && has(from) && !has(name)) renamings.push({ from, to: name });
  }
  const existing: Properties = new Map();
  for (const [name, properties] of found) {
    const root = properties.get("encryptionroot");
    const moved = root
      ? new Map(properties).set("encryptionroot", { ...root, value: renamed(root.value, renamings) })
      : properties;
    existing.set(renamed(name, renamings), moved);
  }
  return { renamings, existing };
}

/** What hostc has set on a dataset goes with it. */
export function stateAfter(state: State, renamings: readonly Renaming[]): State {
  const keys = [...state.properties.keys()].map((key) => key.replace(/^[^@]*/, (name) => renamed(name, renamings)));
  return { ...state, properties: new Map(keys.map((key) => [key, true])) };
}

/** A dataset with a mountpoint of its own stays mounted, and its users notice nothing. */
export function planRenaming({ from, to }: Renaming, existing: Properties, planner: Planner): void {
  const stays = /^(local|received)$/.test(existing.get(to)?.get("mountpoint")?.source ?? "");
  const script = sh`zfs rename ${stays ? ["-u"] : []} ${from} ${to}`;
  planner.change(
    "datasets",
    { action: "update", kind: "dataset", name: to, details: [`rename it from ${from}`] },
    script,
  );
}
