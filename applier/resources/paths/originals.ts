// Where a path's original is kept. paths.sh describes the files.
import { idOf } from "../../../target/hash.ts";
import type { Back } from "../../plan/plan.ts";
import { lastingDirectory, stateDirectory } from "../../state/state.ts";

export const originals = { own: `${stateDirectory}/originals`, lasting: `${lastingDirectory}/originals` };

export interface SavedOriginal {
  /** Where the path's original is kept. */
  place: string;
  /** What was at the path before hostc, if that is known. */
  holds: "original" | "nothing" | undefined;
  /** How a directory was found, before hostc changed it. */
  access?: { file: string; uid: number; gid: number; mode: number };
}

/** From the names of the files in the directories of originals. */
export function savedOriginalsFrom(files: readonly string[]): Map<string, SavedOriginal> {
  const savedOriginals = new Map<string, SavedOriginal>();
  for (const file of files) {
    const [, place, suffix, uid, gid, mode] =
      /^(.*\/[0-9a-f]+)(?:(\.none|\.lines)|\.(\d+)-(\d+)-(\d+))?$/.exec(file) ?? [];
    if (place === undefined) continue;
    const saved = savedOriginals.get(place) ?? { place, holds: undefined };
    if (mode) saved.access = { file, uid: Number(uid), gid: Number(gid), mode: Number.parseInt(mode, 8) };
    else if (suffix !== ".lines") saved.holds = suffix ? (saved.holds ?? "nothing") : "original";
    savedOriginals.set(place, saved);
  }
  return savedOriginals;
}

/** A saved original stays where it was first written, even if the path has been persisted or dropped since. */
export function savedOriginalOf(
  name: string,
  lasting: boolean,
  savedOriginals: ReadonlyMap<string, SavedOriginal>,
): SavedOriginal {
  const id = idOf(name);
  const [own, kept] = [`${originals.own}/${id}`, `${originals.lasting}/${id}`];
  return savedOriginals.get(kept) ?? savedOriginals.get(own) ?? { place: lasting ? kept : own, holds: undefined };
}

/** What the way back keeps of a path. Its saved original changes too, when the path is first taken on or is given up. */
export function backOf(path: string, { place, holds, access }: SavedOriginal, leaves = false): Back {
  return { paths: [...(holds && !leaves ? [] : [place, `${place}.none`]), ...(access ? [access.file] : []), path] };
}
