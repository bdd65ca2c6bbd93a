// Turns the work on single paths into steps. Many paths share a step, and so the programs that it starts.
import { basename, dirname } from "node:path/posix";
import { chunksOf, groupBy } from "../../../target/lists.ts";
import { lines, type Script, sh } from "../../../target/shell/script.ts";
import type { Change, Stage } from "../../plan/plan.ts";
import type { Planner } from "../../plan/planner.ts";
import { stagedPathOf } from "./wanted.ts";

export interface Work {
  stage: Stage;
  /** Completes "cannot …". */
  label: string;
  path: string;
  script?: Script;
  change?: Change;
  /** What the way back keeps. */
  keeps?: string[] | undefined;
  /** Where the path's original is saved first. */
  remembers?: string | undefined;
  /** Its script has `keep_edit`, which needs the path's hash. */
  looks?: boolean;
  /** A staged file that needs no step of its own. It is written to the place that is given, and then gets this owner and mode. */
  staged?: { write(place: string): Script; owner: string; mode: string };
  /** After its script, its staged file takes the path's place. With `plainly`, nothing but a plain file can be in the way. */
  moves?: "plainly" | "carefully";
  /** Follows that. */
  afterwards?: Script;
}

/** Up to here each path has a step of its own, whose failure names it. */
const mostAlone = 50;
const inOneStep = 200;
/** The staged files for a directory that gets this many wait in a folder, from which one program moves them all. */
const leastInFolder = 4;

function folderOf(directory: string): string {
  return stagedPathOf(`${directory}/.`);
}

/** The paths whose staged files wait in a folder. */
function gathered(works: readonly Work[]): Set<string> {
  const plain = new Set(
    works.flatMap(({ moves, path, stage }) => (moves === "plainly" && stage === "place" ? [path] : [])),
  );
  const withStaged = works.flatMap(({ staged, path }) => (staged && plain.has(path) ? [path] : []));
  if (withStaged.length <= mostAlone) return new Set();
  return new Set(
    [...groupBy(withStaged, (path) => dirname(path)).values()].filter(({ length }) => length >= leastInFolder).flat(),
  );
}

function scriptOf(works: readonly Work[], inFolders: ReadonlySet<string>): Script {
  const placeOf = (path: string): string =>
    inFolders.has(path) ? `${folderOf(dirname(path))}/${basename(path)}` : stagedPathOf(path);
  const byDirectory = (some: readonly Work[]): [string, Work[]][] => [
    ...groupBy(
      some.filter(({ path }) => inFolders.has(path)),
      ({ path }) => dirname(path),
    ),
  ];
  const remembered = works.flatMap(({ remembers, path }) => (remembers ? [remembers, path] : []));
  const looked = works.flatMap(({ looks, path }) => (looks ? [path] : []));
  const [stagedFiles, moving] = [works.filter(({ staged }) => staged), works.filter(({ moves }) => moves)];
  const folders = byDirectory(stagedFiles).map(([directory]) => folderOf(directory));
  const alike = groupBy(stagedFiles, ({ staged }) => `${staged?.owner} ${staged?.mode}`).values();
  return lines([
    remembered.length > 0 && sh`remember ${remembered}`,
    looked.length > 0 && sh`locate look_at ${looked}`,
    stagedFiles.length > 0 && sh`umask 077`,
    folders.length > 0 && sh`locate make_folders ${folders}`,
    ...works.map(({ script, staged, path }) => staged?.write(placeOf(path)) ?? script ?? false),
    ...[...alike].map((some) => {
      const { owner = "", mode = "" } = some[0]?.staged ?? {};
      return sh`owner=${owner} mode=${mode}\nlocate finish_staged ${some.map(({ path }) => placeOf(path))}`;
    }),
    ...byDirectory(moving).map(
      ([directory, some]) => sh`place_all ${folderOf(directory)} ${some.map(({ path }) => `./${basename(path)}`)}`,
    ),
    ...moving.map(({ path }) => !inFolders.has(path) && sh`place ${path} ${stagedPathOf(path)}`),
    ...works.map(({ afterwards }) => afterwards ?? false),
  ]);
}

export function addSteps(works: readonly Work[], planner: Planner): void {
  const inFolders = gathered(works);
  for (const [stage, all] of groupBy(works, (work) => work.stage)) {
    // Only the later stages have each of their kinds of work in a row.
    const isEarly = stage === "apt-files" || stage === "mount-files";
    for (const some of chunksOf(all, all.length > mostAlone && !isEarly ? inOneStep : 1)) {
      const label = `${some[0]?.label}${some.length > 1 ? `, or one of the next ${some.length - 1} paths` : ""}`;
      const keeps = some.flatMap((work) => work.keeps ?? []);
      const changes = some.flatMap(({ change }) => change ?? []);
      planner.step(stage, label, scriptOf(some, inFolders), changes, keeps.length > 0 ? { paths: keeps } : undefined);
    }
  }

  const placed = works.flatMap(({ moves, path }) => (moves ? [path] : []));
  const directoriesOf = (paths: Iterable<string>): string[][] =>
    chunksOf([...new Set([...paths].map((path) => dirname(path)))], inOneStep);
  const dropFolders = directoriesOf(inFolders).map((some) => sh`locate drop_folders ${some.map(folderOf)}`);
  for (const script of [...dropFolders, ...directoriesOf(placed).map((some) => sh`flush ${some}`)])
    planner.step("release", "sync directories", script);
  if (placed.length > 0)
    planner.onFailure(
      lines([sh`drop ${placed.filter((path) => !inFolders.has(path)).map(stagedPathOf)}`, ...dropFolders]),
    );
}
