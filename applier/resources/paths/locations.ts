// A path is where it leads. The config and the state may spell one place in several ways, through links to directories.
import { dirname } from "node:path/posix";
import { lines, sh } from "../../../target/shell/script.ts";
import type { Probe } from "../../plan/resource.ts";
import type { PathEntry } from "../../state/state.ts";
import type { Found } from "./inspect.ts";
import { isDirectory, type Wanted } from "./wanted.ts";

export class Locations {
  private readonly known = new Map<string, string | null>();

  /** `links` has where each link leads, or null for one that is not followed. */
  constructor(private readonly links: ReadonlyMap<string, string | null>) {}

  /** A directory may itself be a link. Anything else is the link, if one is there. */
  of(path: string, entry: { kind: string }): string {
    if (this.links.size === 0) return path;
    return (isDirectory(entry) && this.directory(path)) || this.within(path) || path;
  }

  private within(path: string): string | null {
    const parent = this.directory(dirname(path));
    return parent && `${parent === "/" ? "" : parent}${path.slice(path.lastIndexOf("/"))}`;
  }

  /** Null at and beneath a link that is not followed. */
  private directory(path: string): string | null {
    if (path === "/") return path;
    if (!this.known.has(path)) {
      const inside = this.within(path);
      this.known.set(path, inside && this.links.has(path) ? (this.links.get(path) ?? null) : inside);
    }
    return this.known.get(path) ?? null;
  }
}

/** A link of hostc's own is about to go, and one that root does not own could lead anywhere by the time of the run. */
export async function findLocations(
  { session, state, machine }: Probe,
  directories: Iterable<string>,
  found: ReadonlyMap<string, Found>,
): Promise<Locations> {
  const all = [...directories].filter((path) => found.get(path)?.kind === "link");
  const followed = all.filter(
    (path) => state.paths.get(path)?.kind !== "link" && (machine.level === "directory" || found.get(path)?.uid === 0),
  );
  const script = lines(followed.map((path) => sh`leads_to ${path}`));
  const places = (await session.read("follow the links", script)).split("\0");
  const links = new Map<string, string | null>(all.map((path) => [path, null]));
  for (const [i, path] of followed.entries())
    links.set(path, /^\/\P{Cc}*$/u.test(places[i] ?? "") ? (places[i] ?? null) : null);
  return new Locations(links);
}

function meaningOf({ name: _, path: __, ...rest }: Wanted): string {
  return JSON.stringify(rest);
}

/** Of two spellings of one place, the first counts. `clashes` are those that ask for different things. */
export function locateDeclared(
  declared: readonly Wanted[],
  locations: Locations,
): { located: Wanted[]; clashes: [Wanted, Wanted][] } {
  const byPlace = new Map<string, Wanted>();
  const clashes: [Wanted, Wanted][] = [];
  for (const each of declared) {
    const wanted = { ...each, path: locations.of(each.path, each) };
    const first = byPlace.get(wanted.path);
    if (!first) byPlace.set(wanted.path, wanted);
    else if (meaningOf(first) !== meaningOf(wanted)) clashes.push([first, wanted]);
  }
  return { located: [...byPlace.values()], clashes };
}

/** An entry that moves keeps its saved original. */
export function locateEntries(entries: ReadonlyMap<string, PathEntry>, locations: Locations): Map<string, PathEntry> {
  const located = new Map<string, PathEntry>();
  for (const [name, entry] of entries) {
    const path = locations.of(name, entry);
    if (path !== name) located.set(path, { ...entry, saved: entry.saved ?? name });
    else if (!located.has(path)) located.set(path, entry);
  }
  return located;
}
