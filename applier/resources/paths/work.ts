// Turns the work on single paths into steps. Many paths share a step, and so the programs that it starts.
import { dirname } from "node:path/posix";
import { chunksOf, groupBy } from "../../lists.ts";
import type { Change, Stage } from "../../plan/plan.ts";
import type { Planner } from "../../plan/planner.ts";
import { lines, type Script, sh } from "../../shell/script.ts";
import { draftOf } from "./wanted.ts";

export interface Work {
  stage: Stage;
  /** Completes "cannot …". */
  label: string;
  path: string;
  script?: Script;
  change?: Change;
  /** What the way back keeps. */
  keeps?: string[] | undefined;
  /** The book that the path's original goes to first. */
  remembers?: string | undefined;
  /** Its script has `keep_edit`, which needs the path's hash. */
  looks?: boolean;
  /** Its script leaves a draft that has yet to get this owner and mode. */
  access?: { owner: string; mode: string };
}

/** Up to here each path has a step of its own, whose failure names it. */
const mostAlone = 50;
const inOneStep = 200;

function scriptOf(works: readonly Work[]): Script {
  const remembered = works.flatMap(({ remembers, path }) => (remembers ? [remembers, path] : []));
  const looked = works.flatMap(({ looks, path }) => (looks ? [path] : []));
  const drafts = groupBy(
    works.filter(({ access }) => access),
    ({ access }) => sh`owner=${access?.owner ?? ""} mode=${access?.mode ?? ""}`.source,
  );
  return lines([
    remembered.length > 0 && sh`remember ${remembered}`,
    looked.length > 0 && sh`locate look_at ${looked}`,
    drafts.size > 0 && sh`umask 077`,
    ...works.map(({ script }) => script ?? false),
    ...[...drafts.values()].map((some) => {
      const { owner = "", mode = "" } = some[0]?.access ?? {};
      return sh`owner=${owner} mode=${mode}\nlocate finish_drafts ${some.map(({ path }) => draftOf(path))}`;
    }),
  ]);
}

export function addSteps(works: readonly Work[], planner: Planner): void {
  for (const [stage, all] of groupBy(works, (work) => work.stage)) {
    // Only the later stages have each of their kinds of work in a row.
    const isEarly = stage === "apt-files" || stage === "mount-files";
    for (const some of chunksOf(all, all.length > mostAlone && !isEarly ? inOneStep : 1)) {
      const label = `${some[0]?.label}${some.length > 1 ? `, or one of the next ${some.length - 1} paths` : ""}`;
      const keeps = some.flatMap((work) => work.keeps ?? []);
      const changes = some.flatMap(({ change }) => change ?? []);
      planner.step(stage, label, scriptOf(some), changes, keeps.length > 0 ? { paths: keeps } : undefined);
    }
  }
}

/** Makes the renames last, and drops the drafts of a run that fails. */
export function addEnding(placed: readonly string[], planner: Planner): void {
  if (placed.length === 0) return;
  for (const some of chunksOf([...new Set(placed.map((path) => dirname(path)))], inOneStep))
    planner.step("release", "sync directories", sh`flush ${some}`);
  planner.onFailure(sh`drop ${placed.map(draftOf)}`);
}
