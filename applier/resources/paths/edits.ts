import { basename } from "node:path/posix";
import { idOf } from "../../hash.ts";
import { type Script, sh } from "../../shell/script.ts";
import { lastingDirectory, type PathEntry, stateDirectory } from "../../state.ts";
import type { Found } from "./facts.ts";

/** Someone's edit of a managed file is data too. A secret has no hash to tell by, and is never copied. */
export function keepEdit(
  path: string,
  found: Found | undefined,
  entry: PathEntry | undefined,
): { script: Script; detail: string } | undefined {
  if (found?.kind !== "file" || entry?.kind !== "file" || entry.secret || found.hash === entry.hash) return undefined;
  const folder = entry.lasting ? lastingDirectory : stateDirectory;
  const copy = `${folder}/edited/${basename(path).slice(0, 100)}.${idOf(`${path} ${found.hash}`).slice(0, 8)}`;
  return { script: sh`set_aside ${path} ${copy}`, detail: `it was edited on the host; a copy goes to ${copy}` };
}
