import type { Stage } from "../../plan/plan.ts";
import type { Planner } from "../../plan/planner.ts";
import type { Resource } from "../../plan/resource.ts";
import { MountForecast } from "../mount-forecast.ts";
import { planAbsent } from "./absent.ts";
import { planDirectory, planParent } from "./directories.ts";
import { isUnitFile } from "./effects.ts";
import { type PathFacts, probePaths } from "./facts.ts";
import { LeafPlanner } from "./leaves.ts";
import { planLines } from "./lines.ts";
import { planReleases } from "./release.ts";
import { planPruning, StorePlanner } from "./store.ts";
import { Tree } from "./tree.ts";
import { ancestorsOf, type Wanted } from "./wanted.ts";
import { addSteps } from "./work.ts";

function earlyStage(wanted: Wanted, planner: Planner): Stage | undefined {
  if (wanted.kind === "directory" || wanted.kind === "parent") return undefined;
  if (wanted.early) return "apt-files";
  return planner.ask(MountForecast).startsUnits && isUnitFile(wanted.name) ? "mount-files" : undefined;
}

/** The parents that are needed before the usual stage. */
function earlyParents({ wanted }: PathFacts, planner: Planner): Map<string, Stage> {
  const parents = new Map<string, Stage>();
  for (const each of wanted.values()) {
    const stage = earlyStage(each, planner);
    if (!stage) continue;
    for (const parent of ancestorsOf(each.path)) if (parents.get(parent) !== "apt-files") parents.set(parent, stage);
  }
  return parents;
}

/** Files, links and directories. */
export const paths: Resource<PathFacts> = {
  library: ["applier/resources/paths/paths.sh", "applier/resources/paths/lines.sh"],
  probe: probePaths,

  plan(facts, situation, planner) {
    for (const [first, second] of facts.clashes)
      planner.refuse(
        "path",
        second.name,
        `is ${first.name} by another name, and the config declares the two differently`,
      );
    const tree = new Tree(facts, situation, planner);
    const leaves = new LeafPlanner(tree, new StorePlanner(facts.stored, situation, planner));
    const sooner = earlyParents(facts, planner);
    planReleases(tree);
    for (const wanted of facts.wanted.values()) {
      const { path, name, kind } = wanted;
      if (planner.ask(MountForecast).isUnavailable(path) || planner.ask(MountForecast).isUnavailable(name)) {
        const before = facts.before.get(path);
        if (before) planner.state.paths.set(path, before);
        if (kind !== "parent")
          planner.defer(
            kind === "absent" || kind === "lines" ? "file" : kind,
            name,
            "the filesystem that holds it is not there",
          );
      } else if (wanted.kind === "parent") planParent(wanted, sooner.get(path), tree);
      else if (wanted.kind === "directory") planDirectory(wanted, sooner.get(path), tree);
      else if (wanted.kind === "absent") planAbsent(wanted, earlyStage(wanted, planner), tree);
      else if (wanted.kind === "lines") planLines(wanted, earlyStage(wanted, planner), tree);
      else leaves.plan(wanted, earlyStage(wanted, planner));
    }
    addSteps([...tree.works, ...tree.placements], planner);
  },

  review: planPruning,
};
