import { sh } from "../../../target/shell/script.ts";
import type { Change, Stage } from "../../plan/plan.ts";
import { octal, planAccess } from "./access.ts";
import { backOf, type SavedOriginal } from "./originals.ts";
import type { Tree } from "./tree.ts";
import type { Wanted } from "./wanted.ts";

function makeParent(path: string, saved: SavedOriginal, stage: Stage, tree: Tree): void {
  const script = sh`make_parent ${saved.place} ${path}`;
  tree.works.push({ stage, label: `create directory ${path}`, path, script, keeps: backOf(path, saved).paths });
}

/** `sooner` is the stage of a file in it that is written before the others. */
export function planParent(wanted: Wanted, sooner: Stage | undefined, tree: Tree): void {
  const { path } = wanted;
  const { planner, situation, facts } = tree;
  const found = tree.found(path);
  const entry = !found || facts.before.has(path) ? tree.note(wanted, { kind: "parent" }) : undefined;
  if (found?.kind === "link" && found.uid !== 0 && situation.machine.level !== "directory") {
    planner.refuse("path", path, "is a symbolic link that root does not own, so hostc will not write through it");
  } else if (found && found.kind !== "link" && found.kind !== "directory") {
    planner.refuse("path", path, `is a ${found.kind}, but the config has paths beneath it; move it aside`);
  } else if (entry && !found) makeParent(path, tree.savedOriginalOf(path, entry), sooner ?? "directories", tree);
  else if (entry) restoreAccess(path, tree.savedOriginalOf(path, entry), tree);
}

/** Gives a directory that is no longer declared the owner and mode that it was found with. */
export function restoreAccess(path: string, saved: SavedOriginal, { facts, situation, works }: Tree): void {
  const [{ access }, found] = [saved, facts.found.get(path)];
  if (!access) return;
  const owner = `${access.uid}:${access.gid}`;
  const details =
    found?.kind !== "directory"
      ? []
      : [
          ...(found.mode === access.mode ? [] : [`mode ${octal(found.mode)} → ${octal(access.mode)}`]),
          ...(`${found.uid}:${found.gid}` === owner ? [] : [`owner ${found.uid}:${found.gid} → ${owner}`]),
        ];
  const chown = situation.machine.privileged ? `+${access.uid}:+${access.gid}` : "";
  const restore = details.length > 0 ? sh`restore_directory ${path} ${chown} ${octal(access.mode)}` : [];
  works.push({
    ...{ stage: "release", label: `restore directory ${path}`, path, script: sh`${restore}\ndrop ${access.file}` },
    ...(details.length > 0 && { change: { action: "restore", kind: "directory", name: path, details } }),
    keeps: [access.file, path],
  });
}

export function planDirectory(wanted: Wanted & { kind: "directory" }, sooner: Stage | undefined, tree: Tree): void {
  const { planner, situation } = tree;
  const { path, name, stated } = wanted;
  const found = tree.found(path);
  const saved = tree.savedOriginalOf(path, tree.note(wanted, { kind: "directory" }));
  if (found && found.kind !== "directory") {
    const fix = found.kind === "link" ? `declare ${found.target} instead` : "move it aside";
    planner.refuse("directory", name, `a ${found.kind} is there; ${fix}`);
    return;
  }
  // A directory that was there before keeps what the config does not state: /tmp must not become 0755.
  const adopted = found && saved.holds !== "nothing" ? (saved.access ?? found) : undefined;
  const access = { ...wanted };
  if (adopted && !stated.mode) access.mode = octal(adopted.mode);
  if (adopted && !stated.owner && situation.machine.privileged) {
    Object.assign(access, { owner: String(adopted.uid), group: wanted.group ?? String(adopted.gid) });
  }
  const { chown, differences } = planAccess(access, found, situation.machine, planner);
  if (found && differences.length === 0) return;
  if (sooner) makeParent(path, saved, sooner, tree);
  const change: Change = { action: found ? "update" : "create", kind: "directory", name, details: differences };
  tree.works.push({
    ...{ stage: "directories", label: `${change.action} directory ${name}`, path, change },
    script: sh`make_directory ${saved.place} ${path} ${chown} ${access.mode}`,
    keeps: backOf(path, saved).paths,
  });
}
