// Lines in a file that hostc does not own. Only those that it has added are ever taken out.
import { lines, sh } from "../../../target/shell/script.ts";
import type { Change, Stage } from "../../plan/plan.ts";
import type { Probe } from "../../plan/resource.ts";
import type { PathEntry } from "../../state/state.ts";
import { planAccess } from "./access.ts";
import { effectsOf, storedEffects } from "./effects.ts";
import type { PathFacts } from "./facts.ts";
import { savedOriginalOf } from "./originals.ts";
import type { Tree } from "./tree.ts";
import { stagedPathOf, type Wanted } from "./wanted.ts";

export interface LineFacts {
  /** Those that hostc has added. */
  added: string[];
  /** Those of the wanted and the added ones that the file has. */
  present: Set<string>;
}

/** The host is asked which lines it has, so nothing else of the file leaves it. */
export async function probeLines({ session }: Probe, facts: PathFacts): Promise<void> {
  const paths = new Set([
    ...[...facts.wanted.values()].flatMap(({ kind, path }) => (kind === "lines" ? [path] : [])),
    ...[...facts.before].flatMap(([path, { rule }]) => (rule === "lines" ? [path] : [])),
  ]);
  const answers = [...paths].map(async (path) => {
    const [wanted, stored] = [facts.wanted.get(path), facts.before.get(path)];
    const { place } = savedOriginalOf(stored?.saved ?? path, false, facts.savedOriginals);
    const script = sh`at ${`${place}.lines`}
added=$([ ! -e "$p" ] || tail -n +2 "$p")
printf '%s\\0' "$added"
at ${path}
[ ! -f "$p" ] || printf '%s\\n' "$added" ${wanted?.kind === "lines" ? wanted.lines : []} | grep -aFxf "$p" || [ $? = 1 ]`;
    const [added = [], present = []] = (await session.read(`look into ${path}`, script))
      .split("\0")
      .map((part) => part.split("\n").filter(Boolean));
    facts.lines.set(path, { added, present: new Set(present) });
  });
  await Promise.all(answers);
}

function describe(missing: readonly string[], dropped: readonly string[]): string[] {
  return [...dropped.map((line) => `take out: ${line}`), ...missing.map((line) => `add: ${line}`)];
}

export function planLines(wanted: Wanted & { kind: "lines" }, early: Stage | undefined, tree: Tree): void {
  const { facts, planner, situation } = tree;
  const { path, name, triggers } = wanted;
  const [found, stored] = [tree.found(path), facts.before.get(path)];
  const { place } = tree.savedOriginalOf(
    path,
    tree.note(wanted, { kind: "file", rule: "lines", ...storedEffects(wanted) }),
  );
  const wasOwn = stored !== undefined && stored.rule !== "lines";
  if (found && found.kind !== "file" && !wasOwn) {
    const fix = found.kind === "link" ? "name the file that it leads to" : "move it aside";
    planner.refuse("file", name, `is to have lines, but a ${found.kind} is there; ${fix}`);
    return;
  }
  const { added = [], present = new Set<string>() } = facts.lines.get(path) ?? {};
  const missing = wanted.lines.filter((line) => !found || wasOwn || !present.has(line));
  const dropped = added.filter((line) => !wanted.lines.includes(line));
  if (missing.length + dropped.length === 0) return;

  const staged = stagedPathOf(path);
  const { chown } = planAccess(wanted, undefined, situation.machine, planner);
  const validates = wanted.validate.length > 0 && !planner.lacks("chroot", "validation", [name]);
  const command = wanted.validate.map((word) => word.replaceAll("%s", staged));
  const script = lines([
    sh`stage_lines ${place} ${path} ${staged} ${chown} ${wanted.mode} ${wanted.lines}`,
    validates && sh`${command} || fail ${`${name} did not pass its validation with these lines, so it stays as it is`}`,
  ]);
  tree.works.push({ stage: early ?? "write", label: `write ${name}`, path, script });
  const change: Change = {
    action: found ? "update" : "create",
    kind: "file",
    name,
    details: describe(missing, dropped),
  };
  tree.placements.push({
    ...{ stage: early ?? "place", label: `${change.action} file ${name}`, path, change, moves: "carefully" },
    script: lines([effectsOf(wanted, triggers, situation, planner), sh`expect_lines ${place}`]),
    afterwards: sh`note_lines ${place}`,
    keeps: [`${place}.lines`, path],
  });
}

export function releaseLines(path: string, entry: PathEntry, stage: Stage, tree: Tree): void {
  const { facts, planner, situation } = tree;
  const { place } = tree.savedOriginalOf(path, entry);
  const { added = [], present } = facts.lines.get(path) ?? {};
  const dropped = added.filter((line) => present?.has(line));
  const name = entry.saved ?? path;
  // Whatever takes the path over has to be written anew.
  if (facts.wanted.has(path) && dropped.length > 0) tree.gone.add(path);
  tree.works.push({
    ...{ stage, label: `take the lines out of ${name}`, path, keeps: [`${place}.lines`, path] },
    ...(dropped.length > 0 && { change: { action: "restore", kind: "file", name, details: describe([], dropped) } }),
    script: lines([
      dropped.length > 0 && effectsOf({ path, name }, entry.triggers, situation, planner),
      sh`release_lines ${place} ${path} ${stagedPathOf(path)} ${situation.machine.privileged ? "0:0" : ""}`,
    ]),
  });
}
