// Which changes of a plan are a built-in feature's, and which of those a person need not read.
import type { Planned } from "../../applier/converge.ts";
import { type Change, changesOf } from "../../applier/plan/plan.ts";
import type { State } from "../../applier/state/state.ts";
import type { Host } from "../../compiler/index.ts";
import { configOf } from "../../generators/config/index.ts";
import type { System } from "../../generators/system/index.ts";
import type { FeatureChange } from "../plan-report.ts";
import { Origins } from "./origins.ts";

/** Only what is named here can be folded, so a new kind of change is shown until somebody decides otherwise. */
function isRoutine(change: Change, system: System, state: State, origins: Origins): boolean {
  const { action, kind, name, details = [] } = change;
  const isStorageUnit = /\.(mount|swap)$/.test(name);
  switch (`${action} ${kind}`) {
    case "create file":
    case "create link":
    case "create package":
      return true;
    case "update file": {
      // A new hostc brings a new script. A detail would tell of an edit on the host, or of another owner or mode.
      const before = state.paths.get(name);
      return before?.hash !== undefined && !before.rule && details.length === 0 && origins.isVerbatim(name);
    }
    case "start unit":
      return !isStorageUnit;
    case "update unit":
      return !isStorageUnit && details.join() === "enable";
    case "run task":
      return system.tasks.some((task) => task.name === name && task.stage !== "storage");
    default:
      return false;
  }
}

/** A restart goes with the files that have earned it: by unit, the feature that has all of those. */
function restartersOf(
  system: System,
  features: ReadonlyMap<Change, string | undefined>,
): Map<string, string | undefined> {
  const triggers = new Map([...system.files, ...system.links].map((each) => [each.path, each.triggers]));
  const restarters = new Map<string, string | undefined>();
  for (const [{ name }, feature] of features) {
    const { restart = [], reload = [] } = triggers.get(name) ?? {};
    for (const unit of [...restart, ...reload])
      if (feature === undefined || !restarters.has(unit)) restarters.set(unit, feature);
  }
  return restarters;
}

/** `host` is the one that `system` was compiled from. A change that is left out is the user's. */
export function featureChangesOf(host: Host, system: System, { plan, stored }: Planned): Map<Change, FeatureChange> {
  const found = new Map<Change, FeatureChange>();
  const changes = changesOf(plan);
  const origins = new Origins(host);
  const alwaysShown = new Set(configOf(host).read("system", "alwaysShown"));
  const features = new Map(changes.map((change) => [change, origins.featureOf(change)]));
  const restarters = restartersOf(system, features);
  for (const [change, own] of features) {
    const { action, kind, name } = change;
    const follows = kind === "unit" && (action === "restart" || action === "reload") && restarters.has(name);
    // No option names these, and yet they are hostc's own.
    const isSeal = kind === "generation" || kind === "boot files";
    const feature = follows ? restarters.get(name) : isSeal ? "generations" : own;
    if (feature === undefined) continue;
    const foldable = !alwaysShown.has(origins.declaredPath(name)) && isRoutine(change, system, stored.state, origins);
    found.set(change, { feature, foldable });
  }
  return found;
}
