import { lines, sh } from "../../../target/shell/script.ts";
import type { Change, Stage } from "../../plan/plan.ts";
import type { PathEntry } from "../../state/state.ts";
import { MountForecast } from "../mount-forecast.ts";
import { restoreAccess } from "./directories.ts";
import { describeEdit, keepEdit, withTarget } from "./edits.ts";
import { effectsOf } from "./effects.ts";
import type { PathFacts } from "./facts.ts";
import { releaseLines } from "./lines.ts";
import { backOf } from "./originals.ts";
import type { Tree } from "./tree.ts";
import { ancestorsOf, isDirectory, stagedPathOf } from "./wanted.ts";

/** A path that stands in the way of a wanted one goes first. All others stay until their successors are in place. */
function stageOf(path: string, entry: PathEntry, { wanted }: PathFacts): Stage {
  const blocks =
    wanted.has(path) || ancestorsOf(path).some((parent) => wanted.has(parent) && !isDirectory(wanted.get(parent)));
  return entry.early ? "apt-files" : blocks ? "clear" : "release";
}

function releaseDirectory(path: string, entry: PathEntry, tree: Tree): void {
  const { facts, gone, planner } = tree;
  const [found, saved] = [facts.found.get(path), tree.savedOriginalOf(path, entry)];
  const goes = saved.holds === "nothing" && found?.entries?.every((name) => gone.has(`${path}/${name}`)) === true;
  if (goes) gone.add(path);
  const shown = entry.kind === "directory" && found !== undefined;
  if (shown && !goes) planner.note("directory", path, "no longer managed; its data stays");
  restoreAccess(path, saved, tree);
  tree.works.push({
    ...{ stage: stageOf(path, entry, facts), label: `remove directory ${path}`, path },
    ...(shown && goes && { change: { action: "remove", kind: "directory", name: path } }),
    script: sh`release_directory ${saved.place} ${path}`,
    keeps: backOf(path, saved, true).paths,
  });
}

function releaseLeaf(path: string, stored: PathEntry, tree: Tree): void {
  const { facts, situation, planner } = tree;
  const [found, saved] = [facts.found.get(path), tree.savedOriginalOf(path, stored)];
  const entry = withTarget(stored, found);
  const restores = saved.holds === "original";
  const release = lines([keepEdit(path, saved, [entry]), sh`release ${saved.place} ${path} ${stagedPathOf(path)}`]);
  const keeps = [...(entry.secret ? [`${saved.place}.written`] : []), ...(backOf(path, saved, true).paths ?? [])];
  const work = { stage: stageOf(path, entry, facts), path, looks: true, keeps };
  if (found?.kind === "directory" || !(restores || (saved.holds && found))) {
    tree.works.push({ ...work, label: `forget ${path}`, script: release });
    return;
  }
  if (!restores) tree.gone.add(path);
  const name = entry.saved ?? path;
  const action = restores ? "restore" : "remove";
  const change: Change = { action, kind: entry.kind, name, details: describeEdit(path, found, entry) };
  const script = lines([effectsOf({ path, name }, entry.triggers, situation, planner), release]);
  tree.works.push({ ...work, label: `${action} ${entry.kind} ${name}`, change, script });
}

/** What somebody else has put at a path that was to be absent, or has made of a file that was written once, is theirs. */
function isOthers(path: string, entry: PathEntry, tree: Tree): boolean {
  const found = tree.facts.found.get(path);
  if (!found || !entry.rule) return false;
  if (entry.rule === "absent") return tree.savedOriginalOf(path, entry).holds !== "original";
  return found.kind === "link" ? found.target !== entry.target : entry.hash === undefined || found.hash !== entry.hash;
}

function leaveAlone(path: string, entry: PathEntry, tree: Tree): void {
  const saved = tree.savedOriginalOf(path, entry);
  if (saved.holds !== "nothing") return;
  tree.planner.note(entry.kind, entry.saved ?? path, "no longer managed; it has changed since, and stays");
  const keeps = [`${saved.place}.none`];
  tree.works.push({ stage: "clear", label: `forget ${path}`, path, script: sh`forget ${saved.place}`, keeps });
}

/** One that changes between these has to be given up first. */
function familyOf(each: { kind: string; rule?: string | undefined } | undefined): string {
  return isDirectory(each) ? "directory" : each?.kind === "lines" || each?.rule === "lines" ? "lines" : "leaf";
}

/** Plans the return of every path that left the config, children first. */
export function planReleases(tree: Tree): void {
  const { facts, planner } = tree;
  const leaving = [...facts.before]
    .filter(([path, entry]) => !facts.wanted.has(path) || familyOf(entry) !== familyOf(facts.wanted.get(path)))
    .sort(([a], [b]) => (a < b ? 1 : -1));
  for (const [path, entry] of leaving) {
    const found = facts.found.get(path);
    // A run that was cut short has turned it into what is wanted, and its saved original is that of the new kind.
    const hasTurned = found && facts.wanted.has(path) && isDirectory(found) !== isDirectory(entry);
    if (planner.ask(MountForecast).isUnavailable(path)) planner.state.paths.set(path, entry);
    else if (hasTurned && tree.savedOriginalOf(path, entry).holds === "nothing") continue;
    else if (isDirectory(entry)) releaseDirectory(path, entry, tree);
    else if (entry.rule === "lines") releaseLines(path, entry, stageOf(path, entry, facts), tree);
    else if (isOthers(path, entry, tree)) leaveAlone(path, entry, tree);
    else releaseLeaf(path, entry, tree);
  }
}
