// Datasets that are declared under a new name.
import type { Dataset } from "../../../generators/system/index.ts";
import { type Script, sh } from "../../../target/shell/script.ts";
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

/** The names under which a dataset may still be found, and that nothing else needs. */
export function earlierNames({ renamedFrom, formerNames = [] }: Dataset): string[] {
  return renamedFrom ? [renamedFrom] : formerNames.flatMap(({ name, inUse }) => (inUse ? [] : name)).toReversed();
}

/**
 * The renamings that are still to do, parents first, and the datasets as they will be after those. `moves` also has
 * those that are done, which a run that was cut short may have left unrecorded.
 */
export function afterRenamings(
  datasets: readonly Dataset[],
  found: Properties,
): { renamings: Renaming[]; moves: Renaming[]; existing: Properties } {
  const renamings: Renaming[] = [];
  const moves: Renaming[] = [];
  const has = (name: string): boolean => [...found.keys()].some((each) => renamed(each, renamings) === name);
  for (const dataset of datasets) {
    for (const earlier of earlierNames(dataset)) {
      const move = { from: renamed(earlier, renamings), to: dataset.name };
      if (has(move.from) === has(move.to)) continue;
      if (has(move.from)) renamings.push(move);
      moves.push(move);
    }
  }
  const existing: Properties = new Map();
  for (const [name, properties] of found) {
    const root = properties.get("encryptionroot");
    const moved = root
      ? new Map(properties).set("encryptionroot", { ...root, value: renamed(root.value, renamings) })
      : properties;
    existing.set(renamed(name, renamings), moved);
  }
  return { renamings, moves, existing };
}

/** For a key that is a dataset's name, or starts with one and `@`. */
export function renamedKey(key: string, renamings: readonly Renaming[]): string {
  return key.replace(/^[^@]*/, (name) => renamed(name, renamings));
}

/** What hostc has set on a dataset goes with it. */
export function stateAfter(state: State, renamings: readonly Renaming[]): State {
  const moved = (table: State["properties"]): State["properties"] =>
    new Map([...table.keys()].map((key) => [renamedKey(key, renamings), true]));
  return { ...state, properties: moved(state.properties), delegations: moved(state.delegations) };
}

function undecided(name: string, former: string): string {
  return (
    `may be ${former} from before its host was renamed, but that name is in use again; ` +
    `if those replicas are this host's, run \`zfs rename ${former} ${name}\`, and otherwise \`zfs create ${name}\``
  );
}

/** Why a dataset that was not found cannot just be made. */
export function renamingObstacle(dataset: Dataset, existing: Properties, isImported: boolean): string | undefined {
  if (dataset.renamedFrom && isImported) return "cannot be renamed in a pool that is not imported; import it first";
  const former = dataset.formerNames?.find(({ name, inUse }) => inUse && existing.has(name));
  return former && undecided(dataset.name, former.name);
}

/** For a pool that the run imports. A host keeps its former names for good, so they must not stop that. */
export function renamingUnseen({ name, formerNames = [] }: Dataset): Script[] {
  return formerNames.toReversed().map((former) => {
    const action = former.inUse
      ? sh`fail ${`${name} ${undecided(name, former.name)}`}`
      : sh`zfs rename ${former.name} ${name}`;
    return sh`if ! has_dataset ${name} && has_dataset ${former.name}; then ${action}; fi`;
  });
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
