/** Finds the deferred backup whose job a unit will run, once the keys are known. */

import type { Host } from "../compiler/index.ts";
import { configOf } from "../generators/config/index.ts";

/** The key in `system.deferred`, for a unit's name or the path of its file. */
export function deferredBackupOf(host: Host, word: string): string | undefined {
  const stem = word.replace(/^\/etc\/systemd\/system\/|\.(service|timer)$/g, "");
  const { read } = configOf(host);
  // The edges need the other hosts, which no other word should have to evaluate.
  if (!read("system", "watchedTimers").some((pattern) => stem.startsWith(pattern.replace(/\*$/, "")))) return undefined;
  return read("backup", "deferredEdges").find(({ unit }) => unit === stem)?.name;
}
