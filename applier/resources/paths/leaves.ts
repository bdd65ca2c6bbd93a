// Files and links.
import { dirname } from "node:path/posix";
import { withoutPassword } from "../../../target/failure.ts";
import { lines, printable, type Script, sh } from "../../../target/shell/script.ts";
import type { Change, Stage } from "../../plan/plan.ts";
import type { PathEntry } from "../../state/state.ts";
import { planAccess } from "./access.ts";
import { bytesOf, smallBytesOf } from "./content.ts";
import { mostDiffs, outlineOf, unifiedDiff } from "./diff.ts";
import { describeEdit, keepEdit, withTarget } from "./edits.ts";
import { effectsOf, storedEffects } from "./effects.ts";
import type { Found } from "./inspect.ts";
import { backOf } from "./originals.ts";
import { hashedContentOf, type StorePlanner } from "./store.ts";
import type { Tree } from "./tree.ts";
import { isDirectory, stagedPathOf, type Wanted } from "./wanted.ts";
import type { Work } from "./work.ts";

export type Leaf = Wanted & { kind: "file" | "link" };
type WantedFile = Leaf & { kind: "file" };

/** A file or link that has to be written: the work that makes its staged file, and what the user is told. */
interface StagedFile extends Pick<Work, "script" | "staged"> {
  details: string[];
  diff?: string | undefined;
}

function entryOf(wanted: Leaf, hash: string | undefined): PathEntry {
  const secret = wanted.kind === "file" && "secret" in wanted.content ? wanted.content : undefined;
  return {
    kind: wanted.kind,
    hash: secret ? undefined : hash,
    target: wanted.kind === "link" ? wanted.target : undefined,
    secret: secret && true,
    outline: secret && outlineOf(secret),
    rule: wanted.once && "once",
    ...storedEffects(wanted),
  };
}

/** For a content without a diff. */
function describeContent(content: WantedFile["content"], bytes: Buffer): string {
  if ("secret" in content) return "secret content, not shown";
  if ("url" in content) return `from ${withoutPassword(content.url)}`;
  return `${"size" in content ? content.size : bytes.length} bytes, not shown`;
}

export class LeafPlanner {
  private diffs = 0;

  constructor(
    private readonly tree: Tree,
    private readonly store: StorePlanner,
  ) {}

  /** `early` is its stage, if it is written before the others. */
  plan(wanted: Leaf, early: Stage | undefined): void {
    const { tree } = this;
    const { facts, planner, situation } = tree;
    const { path, name, kind, triggers } = wanted;
    const found = tree.found(path);
    const stored = facts.before.get(path);
    if (wanted.once && found) {
      const { hash, target } = stored ?? {};
      const { secret } = entryOf(wanted, undefined);
      tree.note(wanted, { kind, hash, target, secret, rule: "once", ...storedEffects(wanted) });
      return;
    }
    const entry = tree.note(wanted, entryOf(wanted, facts.hashes.get(path)));
    if (found?.kind === "special file" || found?.entries?.some((each) => !tree.gone.has(`${path}/${each}`))) {
      planner.refuse(kind, name, `a ${found.kind} is there, which hostc will not remove; move it aside`);
      return;
    }
    const saved = tree.savedOriginalOf(path, entry);
    const remembers = saved.holds && !isDirectory(stored) ? undefined : saved.place;
    const staged = wanted.kind === "file" ? this.stageFile(wanted, found) : this.stageLink(wanted, found);
    if (!staged) {
      if (remembers)
        tree.works.push({ stage: "write", label: `keep the original of ${name}`, path, remembers, keeps: [remembers] });
      return;
    }
    const mount = facts.mounts.get(path);
    if (mount && (kind === "link" || mount.includes("ro")))
      planner.refuse(
        kind,
        name,
        `another file is mounted there${kind === "link" ? "" : ", read-only"}; unmount it first`,
      );
    const { details, diff, ...writing } = staged;
    if (found && found.kind !== kind) details.unshift(`replaces a ${found.kind}`);
    const before = stored && !isDirectory(stored) ? withTarget(stored, found) : undefined;
    if (found?.hash === undefined || found.hash !== facts.hashes.get(path))
      details.push(...describeEdit(path, found, before));
    tree.works.push({ stage: early ?? "write", label: `write ${name}`, path, ...writing });

    const change: Change = { action: found ? "update" : "create", kind, name, details, diff };
    const looks = saved.holds !== undefined;
    const known = { ...entry, secret: false };
    const script = lines([
      looks && keepEdit(path, saved, before ? [before, known] : [known]),
      effectsOf(wanted, triggers, situation, planner),
    ]);
    const keeps = [...(entry.secret ? [`${saved.place}.written`] : []), ...(backOf(path, saved).paths ?? [])];
    const label = `${change.action} ${kind} ${name}`;
    if (wanted.once) {
      const effects = effectsOf(wanted, triggers, situation, planner);
      const once = sh`${effects}\nplace_once ${saved.place} ${path} ${stagedPathOf(path)}`;
      tree.placements.push({ stage: early ?? "place", label, path, change, script: once, keeps });
      planner.onFailure(sh`drop ${stagedPathOf(path)}`);
      return;
    }
    tree.placements.push({
      ...{ stage: early ?? "place", label, path, change, script, remembers, looks, keeps },
      moves: mount || found?.kind === "directory" ? "carefully" : "plainly",
      ...(entry.secret && { afterwards: sh`note_written ${saved.place} ${path}` }),
    });
  }

  private stageLink({ path, target }: Leaf & { kind: "link" }, found: Found | undefined): StagedFile | undefined {
    if (found?.kind === "link" && found.target === target) return undefined;
    const details = [found?.kind === "link" ? `${found.target} → ${target}` : `to ${target}`];
    return { script: sh`stage_link ${stagedPathOf(path)} ${target}`, details };
  }

  private stageFile(file: WantedFile, there: Found | undefined): StagedFile | undefined {
    const { planner, situation, facts, works } = this.tree;
    const { path, name, mode, content } = file;
    const found = there?.kind === "file" ? there : undefined;
    const { chown, differences: details } = planAccess(file, found, situation.machine, planner);
    const validates = file.validate.length > 0 && !planner.lacks("chroot", "validation", [name]);
    const same = found !== undefined && found.hash === facts.hashes.get(path);
    const hashed = hashedContentOf(file);
    if (same && details.length === 0) {
      const script = hashed && this.store.keepCopy(path, hashed);
      if (script) works.push({ stage: "write", label: `store the content of ${name}`, path, script });
      return undefined;
    }
    const diff = same ? undefined : this.diffOf(file, found);
    const bytes = bytesOf(file) ?? Buffer.alloc(0);
    if (!same && !diff) details.push(describeContent(content, bytes));

    const staged = stagedPathOf(path);
    const source = hashed && this.store.require(name, hashed);
    if (!("secret" in content) && !validates && this.tree.isSafe(dirname(path))) {
      const write = (place: string): Script =>
        source ? sh`stage_copy ${place} ${source}` : sh`stage_text ${place} ${printable(bytes)}`;
      return { staged: { write, owner: chown, mode }, details, diff };
    }
    const print = "secret" in content ? planner.printSecret(content) : sh`printf %b ${printable(bytes)}`;
    const stage = sh`stage_file ${staged} ${chown} ${mode}`;
    const command = file.validate.map((word) => word.replaceAll("%s", staged));
    const script = lines([
      source ? sh`at ${source}\n${stage} <"$p"` : sh`${print} | ${stage}`,
      validates && sh`${command} || fail ${`the new ${name} did not pass its validation, so the old one stays`}`,
    ]);
    return { script, details, diff };
  }

  private diffOf(file: WantedFile, found: Found | undefined): string | undefined {
    if ("secret" in file.content) {
      const [before, after] = [this.tree.facts.before.get(file.path)?.outline, outlineOf(file.content)];
      if (after === undefined || before === after || (found && before === undefined)) return undefined;
      return unifiedDiff(file.name, found && before !== undefined ? Buffer.from(before) : null, Buffer.from(after));
    }
    const bytes = this.diffs < mostDiffs && (!found || found.content) ? smallBytesOf(file) : null;
    if (!bytes) return undefined;
    this.diffs++;
    return unifiedDiff(file.name, found?.content ?? null, bytes);
  }
}
