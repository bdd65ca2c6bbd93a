import { hasLastingPart } from "../../generations/view.ts";
import { sha256 } from "../../hash.ts";
import type { Probe } from "../../plan/resource.ts";
import { type Script, sh } from "../../shell/script.ts";
import type { Session } from "../../transport/session.ts";
import { bytesOf } from "./content.ts";
import { isDraft, originals, type Wanted, wantedPaths } from "./wanted.ts";

export interface Found {
  kind: "file" | "link" | "directory" | "special file";
  mode: number;
  uid: number;
  gid: number;
  size: number;
  /** A link's target. */
  target: string;
  hash?: string;
  /** Read only where a diff is to be shown. */
  content?: Buffer;
  /** Some of a directory's entries, read only where it may have to go. */
  entries?: string[];
}

export interface PathFacts {
  wanted: Map<string, Wanted>;
  found: Map<string, Found>;
  /** Of each wanted file's content; of a secret's only where there is a file to compare it with. */
  hashes: Map<string, string>;
  /** The files in the directories of originals. */
  books: Set<string>;
}

const kinds: Record<string, Found["kind"]> = { f: "file", l: "link", d: "directory" };
const largestDiff = 256 * 1024;
const pathsInOneCommand = 400;
const absence = /: (No such file or directory|Not a directory)$/;

/** Sets the arguments to where the paths lie. A shell rebuilds such a list in quadratic time, so only if it has to. */
function locate(paths: readonly string[]): Script {
  return sh`set -- ${paths}
[ -z "$root" ] || for path; do shift; at "$path"; set -- "$@" "$p"; done`;
}

/** Two programs look at all the paths. One that cannot be looked at is an error, never absent. */
async function inspect(session: Session, paths: string[], hashed: Set<string>): Promise<[string, Found][]> {
  const files = paths.filter((path) => hashed.has(path));
  const [stats, sums] = await Promise.all([
    session.exec(sh`${locate(paths)}
printf '%s\\0' "$@"
describe_paths "$@"`),
    session.read(
      "read the files",
      sh`${locate(files)}
regular() { [ -f "$1" ] && [ ! -L "$1" ]; }
for p; do
  regular "$p" && continue
  for p; do shift; if regular "$p"; then set -- "$@" "$p"; fi; done
  break
done
[ $# = 0 ] || sha256sum --zero "$@"`,
    ),
  ]);
  const errors = stats.stderr.split("\n").filter((line) => line && !absence.test(line));
  if (errors.length > 0 || stats.status > 1) {
    throw session.failure("look at the files", { ...stats, stderr: errors.join("\n") });
  }
  const hashes = new Map(sums.split("\0").map((line) => [line.slice(66), line.slice(0, 64)]));
  const fields = stats.stdout.split("\0");
  const byPlace = new Map<string | undefined, Found>();
  for (let i = paths.length; i + 2 < fields.length; i += 3) {
    const [place = "", numbers = "", target = ""] = fields.slice(i, i + 3);
    const [type = "", mode = "", uid, gid, size] = numbers.split(" ");
    const kind = kinds[type] ?? "special file";
    const found = { kind, mode: Number.parseInt(mode, 8), uid: Number(uid), gid: Number(gid), size: Number(size) };
    byPlace.set(place, { ...found, target, hash: hashes.get(place) });
  }
  return paths.flatMap((path, i): [string, Found][] => {
    const found = byPlace.get(fields[i]);
    return found ? [[path, found]] : [];
  });
}

/** Old content is shown only if it is hostc's own plain text, or if anyone on the host may read it. */
function mayShow(path: string, found: Found, { state }: Probe): boolean {
  const before = state.paths.get(path);
  if (found.size > largestDiff || before?.secret) return false;
  return (found.mode & 0o004) !== 0 || before?.hash === found.hash;
}

async function lookCloser(path: string, found: Found, facts: PathFacts, probe: Probe): Promise<void> {
  const { session, secrets } = probe;
  const wanted = facts.wanted.get(path);
  if (found.kind === "directory" && wanted?.kind !== "directory" && wanted?.kind !== "parent") {
    const script = sh`at ${path}; list_entries "$p"`;
    found.entries = (await session.read(`list ${path}`, script)).split("\0").filter((name) => name && !isDraft(name));
  }
  if (found.kind !== "file" || wanted?.kind !== "file") return;
  if ("secret" in wanted.content) {
    facts.hashes.set(path, sha256(await secrets.resolve(wanted.content)));
  } else if (found.hash !== facts.hashes.get(path) && mayShow(path, found, probe)) {
    found.content = Buffer.from(await session.read(`read ${path}`, sh`at ${path}; base64 <"$p"`), "base64");
  }
}

async function listBooks(session: Session, folder: string): Promise<string[]> {
  const names = await session.glance("list the originals", sh`names_in ${folder}`);
  return names.split("\n").map((name) => `${folder}/${name}`);
}

export async function probePaths(probe: Probe): Promise<PathFacts> {
  const { system, state, session } = probe;
  const wanted = wantedPaths(system);
  const paths = [...new Set([...wanted.keys(), ...state.paths.keys()])];
  const files = new Set(
    paths.filter((path) => wanted.get(path)?.kind === "file" || state.paths.get(path)?.kind === "file"),
  );
  const folders = hasLastingPart(probe) ? [originals.own, originals.lasting] : [originals.own];
  const batches: Promise<[string, Found][]>[] = [];
  for (let i = 0; i < paths.length; i += pathsInOneCommand) {
    batches.push(inspect(session, paths.slice(i, i + pathsInOneCommand), files));
  }
  const answers = Promise.all([Promise.all(batches), Promise.all(folders.map((folder) => listBooks(session, folder)))]);
  const hashes = new Map<string, string>();
  for (const file of system.files) {
    const bytes = bytesOf(file);
    if (bytes) hashes.set(file.path, sha256(bytes));
  }
  const [found, books] = await answers;
  const facts = { wanted, found: new Map(found.flat()), hashes, books: new Set(books.flat()) };
  await Promise.all([...facts.found].map(([path, each]) => lookCloser(path, each, facts, probe)));
  return facts;
}
