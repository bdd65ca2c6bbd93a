// Whatever hostc did not write is copied before it is replaced. The plan says what it has seen, and the run looks again.
import { basename, dirname } from "node:path/posix";
import { sha256 } from "../../../target/hash.ts";
import { type Script, sh } from "../../../target/shell/script.ts";
import { lastingDirectory, type PathEntry, stateDirectory } from "../../state/state.ts";
import type { Found } from "./inspect.ts";
import type { SavedOriginal } from "./originals.ts";

/** A copy that may hold a secret stays beside the file, which `set_aside` takes an empty folder to mean. */
function folderOf(entry: PathEntry): string {
  return entry.secret ? "" : `${entry.lasting ? lastingDirectory : stateDirectory}/edited`;
}

/** As `keep_edit` knows what hostc wrote. */
function markOf({ hash, target, secret }: PathEntry): string[] {
  if (secret) return ["secret"];
  return target === undefined ? (hash ? [hash] : []) : [`-> ${target}`];
}

/** `entries` are what hostc wrote there, and what it is about to. */
export function keepEdit(
  path: string,
  { place }: SavedOriginal,
  entries: readonly [PathEntry, ...PathEntry[]],
): Script {
  return sh`keep_edit ${place} ${path} ${folderOf(entries[0])} ${[...new Set(entries.flatMap(markOf))]}`;
}

/** A link that an earlier release made has no target in the state, and is taken to be as it was made. */
export function withTarget(entry: PathEntry, found: Found | undefined): PathEntry {
  return entry.kind === "link" && found?.kind === "link" ? { ...entry, target: entry.target ?? found.target } : entry;
}

/** What the plan says of an edit. That of a secret shows only to the run. */
export function describeEdit(path: string, found: Found | undefined, entry: PathEntry | undefined): string[] {
  if (!found || !entry || (entry.kind !== "file" && entry.kind !== "link")) return [];
  if (entry.rule && entry.hash === undefined && entry.target === undefined) return [];
  const isEdited =
    found.kind === "link"
      ? found.target !== entry.target
      : found.kind === "file" && !entry.secret && found.hash !== entry.hash;
  if (!isEdited) return [];
  const name = Buffer.from(basename(path)).subarray(0, 100).toString();
  const copy = `${entry.secret ? `${dirname(path)}/.` : `${folderOf(entry)}/`}${name}.${(found.hash ?? sha256(`${found.target}\n`)).slice(0, 8)}`;
  return [`it was edited on the host; a copy goes to ${copy}`];
}
