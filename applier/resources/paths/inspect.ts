import { chunksOf } from "../../../target/lists.ts";
import type { Session } from "../../../target/session.ts";
import { sh } from "../../../target/shell/script.ts";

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

const kinds: Record<string, Found["kind"]> = { f: "file", l: "link", d: "directory" };
const pathsInOneCommand = 400;
const absence = /: (No such file or directory|Not a directory)$/;

/** Two programs look at all the paths. One that cannot be looked at is an error, never absent. */
async function inspectSome(session: Session, paths: string[], hashed: ReadonlySet<string>): Promise<[string, Found][]> {
  const files = paths.filter((path) => hashed.has(path));
  const [stats, sums] = await Promise.all([
    session.exec(sh`look() { printf '%s\\0' "$@" && describe_paths "$@"; }\nlocate look ${paths}`),
    files.length === 0 ? "" : session.read("read the files", sh`locate sum_files ${files}`),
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

/** What is at each of the paths, with the hashes of the files among `hashed`. */
export async function inspect(
  session: Session,
  paths: readonly string[],
  hashed: ReadonlySet<string> = new Set(),
): Promise<Map<string, Found>> {
  const answers = chunksOf(paths, pathsInOneCommand).map((some) => inspectSome(session, some, hashed));
  return new Map((await Promise.all(answers)).flat());
}
