import { sha256 } from "../../../target/hash.ts";
import { sh } from "../../../target/shell/script.ts";
import { hasLastingPart } from "../../generations/view.ts";
import { rowsOf, unescaped } from "../../plan/output.ts";
import type { Probe } from "../../plan/resource.ts";
import type { PathEntry } from "../../state/state.ts";
import { hashOf } from "./content.ts";
import { largestDiff, mostDiffs } from "./diff.ts";
import { type Found, inspect } from "./inspect.ts";
import { type LineFacts, probeLines } from "./lines.ts";
import { findLocations, locateDeclared, locateEntries } from "./locations.ts";
import { originals, type SavedOriginal, savedOriginalsFrom } from "./originals.ts";
import { listStore, storeOf } from "./store.ts";
import { declaredPaths, isDirectory, isStaged, parentsOf, type Wanted, withParents } from "./wanted.ts";

/** Each map is keyed by where a path really lies. */
export interface PathFacts {
  wanted: Map<string, Wanted>;
  /** Spellings of one place that ask for different things. */
  clashes: [Wanted, Wanted][];
  /** The state's entries. */
  before: Map<string, PathEntry>;
  found: Map<string, Found>;
  /** Of each wanted file's content; of a secret's only where there is a file to compare it with. */
  hashes: Map<string, string>;
  savedOriginals: Map<string, SavedOriginal>;
  lines: Map<string, LineFacts>;
  /** The hashes of the contents in the host's store. */
  stored: Set<string>;
  /** The options of each mount. Read only if a file that is there has to change. */
  mounts: Map<string, string[]>;
}

type Places = Pick<PathFacts, "wanted" | "clashes" | "before" | "found">;

async function findPlaces(probe: Probe, declared: readonly Wanted[]): Promise<Places> {
  const { session, state } = probe;
  const entries = [...declared.map((each) => [each.path, each] as const), ...state.paths];
  const named = new Set(entries.map(([path]) => path));
  const having = (test: (entry: { kind: string }) => boolean): string[] =>
    entries.flatMap(([path, entry]) => (test(entry) ? [path] : []));
  const parents = parentsOf(named);
  const spelled = await inspect(session, [...named, ...parents], new Set(having(({ kind }) => kind !== "directory")));
  const locations = await findLocations(probe, new Set([...parents, ...having(isDirectory)]), spelled);

  const { located, clashes } = locateDeclared(declared, locations);
  const [wanted, before] = [withParents(located), locateEntries(state.paths, locations)];
  const found = new Map([...spelled].map(([path, each]) => [locations.of(path, { kind: "file" }), each]));
  const seen = new Set([...named, ...parents].map((path) => locations.of(path, { kind: "file" })));
  const unseen = [...new Set([...wanted.keys(), ...before.keys()])].filter((path) => !seen.has(path));
  for (const [path, each] of await inspect(session, unseen)) found.set(path, each);
  return { wanted, clashes, before, found };
}

/** Old content is shown only if it is hostc's own plain text, or if anyone on the host may read it. */
function mayShow(found: Found, before: PathEntry | undefined): boolean {
  if (found.size > largestDiff || before?.secret) return false;
  return (found.mode & 0o004) !== 0 || before?.hash === found.hash;
}

async function listEntries({ session }: Probe, { wanted, before, found }: PathFacts): Promise<void> {
  const mayGo = [...found].filter(
    ([path, { kind }]) =>
      kind === "directory" && (wanted.has(path) ? !isDirectory(wanted.get(path)) : before.has(path)),
  );
  const listings = mayGo.map(async ([path, each]) => {
    const names = await session.read(`list ${path}`, sh`at ${path}; list_entries "$p"`);
    each.entries = names.split("\0").filter((name) => name && !isStaged(name));
  });
  await Promise.all(listings);
}

async function hashSecrets({ secrets }: Probe, { wanted, found, hashes }: PathFacts): Promise<void> {
  const answers = [...wanted.values()].map(async (each) => {
    if (each.kind === "file" && !each.once && "secret" in each.content && found.get(each.path)?.kind === "file")
      hashes.set(each.path, sha256(await secrets.resolve(each.content)));
  });
  await Promise.all(answers);
}

/** A stored content is checked only when it is about to be used. */
async function dropDamaged(probe: Probe, { wanted, found, hashes, stored }: PathFacts): Promise<void> {
  const used = [...wanted.keys()].flatMap((path) => {
    const hash = hashes.get(path) ?? "";
    return stored.has(hash) && found.get(path)?.hash !== hash ? [hash] : [];
  });
  const places = used.map((hash) => `${storeOf(probe)}/${hash}`);
  const copies = await inspect(probe.session, places, new Set(places));
  for (const [i, hash] of used.entries()) if (copies.get(places[i] ?? "")?.hash !== hash) stored.delete(hash);
}

/** Others write to it, so its content differs from the config's as a matter of course. */
function isShared(wanted: Wanted | undefined): boolean {
  return wanted?.kind === "lines" || (wanted?.kind === "file" && wanted.once === true);
}

/** Reads what the plan needs to know of the files that are there and have to change. */
async function lookAtChanging({ session, machine }: Probe, facts: PathFacts): Promise<void> {
  const { wanted, before, found, hashes } = facts;
  const changing = [...found].filter(
    ([path, { kind, hash }]) =>
      kind === "file" &&
      (wanted.has(path) || before.has(path)) &&
      hash !== hashes.get(path) &&
      !isShared(wanted.get(path)),
  );
  const shown = changing.filter(([path, each]) => {
    const file = wanted.get(path);
    return file?.kind === "file" && !("secret" in file.content) && mayShow(each, before.get(path));
  });
  const contents = shown.slice(0, mostDiffs).map(async ([path, each]) => {
    each.content = Buffer.from(await session.read(`read ${path}`, sh`at ${path}; base64 <"$p"`), "base64");
  });
  const hasMounts = changing.length > 0 && machine.level === "running";
  const [mounts] = await Promise.all([
    hasMounts ? session.read("list the mounts", sh`exec findmnt --raw --noheadings --output TARGET,VFS-OPTIONS`) : "",
    ...contents,
  ]);
  for (const [place = "", options = ""] of rowsOf(mounts, " ")) facts.mounts.set(unescaped(place), options.split(","));
}

async function listOriginals({ session }: Probe, folder: string): Promise<string[]> {
  const names = await session.glance("list the originals", sh`names_in ${folder}`);
  return names.split("\n").map((name) => `${folder}/${name}`);
}

export async function probePaths(probe: Probe): Promise<PathFacts> {
  const declared = declaredPaths(probe.system);
  const folders = hasLastingPart(probe) ? [originals.own, originals.lasting] : [originals.own];
  const answers = Promise.all([
    findPlaces(probe, declared),
    listStore(probe),
    Promise.all(folders.map((folder) => listOriginals(probe, folder))),
  ]);
  answers.catch(() => {});
  // The host works meanwhile.
  const byName = new Map(declared.map((each) => [each.name, each.kind === "file" ? hashOf(each) : undefined]));
  const [places, stored, savedOriginals] = await answers;
  const hashes = new Map<string, string>();
  for (const { kind, path, name } of places.wanted.values()) {
    const hash = kind === "file" && byName.get(name);
    if (hash) hashes.set(path, hash);
  }
  const facts: PathFacts = {
    ...places,
    hashes,
    stored,
    savedOriginals: savedOriginalsFrom(savedOriginals.flat()),
    mounts: new Map(),
    lines: new Map(),
  };
  await hashSecrets(probe, facts);
  await Promise.all([
    listEntries(probe, facts),
    dropDamaged(probe, facts),
    lookAtChanging(probe, facts),
    probeLines(probe, facts),
  ]);
  return facts;
}
