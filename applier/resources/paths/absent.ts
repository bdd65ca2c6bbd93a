import { dirname } from "node:path/posix";
import { lines, sh } from "../../../target/shell/script.ts";
import type { Change, Stage } from "../../plan/plan.ts";
import { PackageForecast } from "../packages/forecast.ts";
import { keepEdit, withTarget } from "./edits.ts";
import { effectsOf, storedEffects } from "./effects.ts";
import { backOf } from "./originals.ts";
import type { Tree } from "./tree.ts";
import { isDirectory, type Wanted } from "./wanted.ts";

/** The first thing that is removed from the path is kept as its original, and any later one as an edit. */
export function planAbsent(wanted: Wanted & { kind: "absent" }, early: Stage | undefined, tree: Tree): void {
  const { facts, planner, situation } = tree;
  const { path, name, triggers } = wanted;
  const [found, stored] = [tree.found(path), facts.before.get(path)];
  const entry = tree.note(wanted, { kind: "file", rule: "absent", ...storedEffects(wanted) });
  if (found && found.kind !== "file" && found.kind !== "link") {
    planner.refuse("file", name, `is to be absent, but a ${found.kind} is there, which hostc will not remove`);
    return;
  }
  // A package's default, such as a site, has to be gone before its service takes up the config's files.
  const mayCome = !found && !early && stored?.rule !== "absent" && planner.ask(PackageForecast).installs;
  if (!found && !mayCome) return;
  const saved = tree.savedOriginalOf(path, entry);
  const details = mayCome ? ["if a package brings it"] : [];
  const change: Change = { action: "remove", kind: found?.kind ?? "file", name, details };
  const known = stored && !isDirectory(stored) ? withTarget(stored, found) : entry;
  const script = lines([
    saved.holds !== undefined && keepEdit(path, saved, [known]),
    effectsOf(wanted, triggers, situation, planner),
    sh`remove_leaf ${saved.place} ${path}\nflush ${dirname(path)}`,
  ]);
  const keeps = backOf(path, saved, true).paths;
  tree.placements.push({ stage: early ?? "place", label: `remove ${name}`, path, change, script, looks: true, keeps });
}
