// Where a path's original is kept. paths.sh describes the files.
import { idOf } from "../../../target/hash.ts";
import type { Back } from "../../plan/plan.ts";
import { lastingDirectory, stateDirectory } from "../../state/state.ts";

export const originals = { own: `${stateDirectory}/originals`, lasting: `${lastingDirectory}/originals` };

export interface Book {
  /** Where the path's original is kept. */
  place: string;
  /** What was at the path before hostc, if that is known. */
  holds: "original" | "nothing" | undefined;
  /** How a directory was found, before hostc changed it. */
  access?: { file: string; uid: number; gid: number; mode: number };
}

/** From the names of the files in the directories of originals. */
export function booksFrom(files: readonly string[]): Map<string, Book> {
  const books = new Map<string, Book>();
  for (const file of files) {
    const [, place, none, uid, gid, mode] = /^(.*\/[0-9a-f]+)(?:(\.none)|\.(\d+)-(\d+)-(\d+))?$/.exec(file) ?? [];
    if (place === undefined) continue;
    const book = books.get(place) ?? { place, holds: undefined };
    if (mode) book.access = { file, uid: Number(uid), gid: Number(gid), mode: Number.parseInt(mode, 8) };
    else book.holds = none ? (book.holds ?? "nothing") : "original";
    books.set(place, book);
  }
  return books;
}

/** A book stays where it was first written, even if the path has been persisted or dropped since. */
export function bookOf(name: string, lasting: boolean, books: ReadonlyMap<string, Book>): Book {
  const id = idOf(name);
  const [own, kept] = [`${originals.own}/${id}`, `${originals.lasting}/${id}`];
  return books.get(kept) ?? books.get(own) ?? { place: lasting ? kept : own, holds: undefined };
}

/** What the way back keeps of a path. Its book changes too, when the path is first taken on or is given up. */
export function backOf(path: string, { place, holds, access }: Book, leaves = false): Back {
  return { paths: [...(holds && !leaves ? [] : [place, `${place}.none`]), ...(access ? [access.file] : []), path] };
}
