import { lstatSync, readdirSync, readFileSync, realpathSync, type Stats, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join, resolve, sep } from "node:path";
import { type Decoded, decode } from "../../lang/decode.ts";
import { MAX_FILE_BYTES } from "../../lang/limits.ts";
import { parse } from "../../lang/parse.ts";
import { didYouMean, type Problem } from "../problem.ts";
import { type CheckOut, GIT_PREFIX, parseGitImport } from "./git-import.ts";
import { Module } from "./module.ts";

export type Unreadable = Omit<Problem, "places">;

/** Past this many characters or files, the work is heavy. */
const LIGHT_LENGTH = 50_000;
const LIGHT_FILES = 16;

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  ENOTDIR: "there is no such file",
  EACCES: "permission denied",
  ELOOP: "its symbolic links form a loop",
  ENAMETOOLONG: "its name is too long",
};

export function unreadable(file: string, error: unknown): Unreadable {
  const code = error instanceof Error && "code" in error ? String(error.code) : "";
  if (!code) throw error;
  const reason = REASONS[code] ?? (file.includes("\0") ? "its name has a NUL in it" : code);
  const guess = code === "ENOENT" ? guessFile(file) : "";
  return { code: "import", message: `cannot read \`${file}\`: ${reason}${guess}` };
}

function guessFile(file: string): string {
  try {
    const names = readdirSync(dirname(file));
    if (names.includes(`${basename(file)}.hc`)) return `; did you mean \`${basename(file)}.hc\`?`;
    return didYouMean(basename(file), names);
  } catch {
    return "";
  }
}

export function realPath(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    // Whoever reads the file reports why it cannot be found.
    return resolve(path);
  }
}

/** Reads and decodes a regular file. `name` is what messages call it. */
export function readText(path: string, name = path, known?: Stats): Decoded | Unreadable {
  try {
    const stats = known ?? statSync(path);
    if (!stats.isFile()) {
      return {
        code: "import",
        message: `cannot read \`${name}\`: it is ${stats.isDirectory() ? "a folder" : "not a regular file"}`,
      };
    }
    if (stats.size > MAX_FILE_BYTES) return { code: "limit", message: `\`${name}\` is larger than 8 MiB` };
    return decode(readFileSync(path));
  } catch (error) {
    return unreadable(name, error);
  }
}

/** Undefined for a symbolic link too. */
function regularFileAt(path: string): Stats | undefined {
  try {
    const stats = lstatSync(path);
    return stats.isFile() ? stats : undefined;
  } catch {
    return undefined;
  }
}

/** What the many hosts of one folder would each work out again. */
interface Folder {
  path: string;
  absolute: string;
  /** Its real path, with a separator at the end. */
  realPrefix: string;
  /** The files that its modules import, by how they name them. */
  names: Map<string, string>;
}

/** The user's modules. Each file is read and parsed once, however it is reached. */
export class ModuleFiles {
  private readonly byRealPath = new Map<string, Module>();
  private readonly byName = new Map<string, Module>();
  private readonly folders = new Map<string, Folder>();
  private readonly checkouts = new Map<string, string | Unreadable>();
  private lengthRead = 0;

  constructor(
    private readonly onHeavyWork?: () => void,
    private readonly unsaved?: (file: string) => string | undefined,
    private readonly checkOut?: CheckOut,
  ) {}

  sourceOf(name: string): string | undefined {
    return this.byName.get(name)?.text;
  }

  load(name: string): Module | Unreadable {
    const known = this.byName.get(name);
    if (known) return known;
    const folder = this.folderOf(name);
    const stats = regularFileAt(name);
    const real = stats ? folder.realPrefix + basename(name) : realPath(name);
    const module = this.byRealPath.get(real) ?? this.read(name, folder, stats, this.unsaved?.(real));
    if (module instanceof Module) {
      this.byRealPath.set(real, module);
      this.byName.set(name, module);
    }
    return module;
  }

  /** Like `load`, for a file that no `import` names: its failure becomes an empty module's own problem. */
  loadRoot(name: string): Module {
    const found = this.load(name);
    if (found instanceof Module) return found;
    const tree = { statements: [], skipped: [], faults: [{ ...found, help: found.help ?? "", start: 0, end: 0 }] };
    return new Module(name, "", tree, resolve(dirname(name)), false);
  }

  /** A file that a module names. */
  loadFrom(module: Module, file: string): Module | Unreadable {
    if (this.checkOut && file.startsWith(GIT_PREFIX) && file.includes("://"))
      return this.loadFromGit(file, this.checkOut);
    const { path, names } = this.folderOf(module.name);
    let name = names.get(file);
    if (name === undefined) {
      name = isAbsolute(file) ? file : join(path, file);
      names.set(file, name);
    }
    return this.load(name);
  }

  private loadFromGit(name: string, checkOut: CheckOut): Module | Unreadable {
    const address = parseGitImport(name);
    if ("code" in address) return address;
    const folder = this.checkouts.get(address.commit) ?? checkOut(address);
    this.checkouts.set(address.commit, folder);
    return typeof folder === "string" ? this.load(join(folder, address.file)) : folder;
  }

  private folderOf(file: string): Folder {
    const path = dirname(file);
    let folder = this.folders.get(path);
    if (!folder) {
      folder = { path, absolute: resolve(path), realPrefix: join(realPath(path), sep), names: new Map() };
      this.folders.set(path, folder);
    }
    return folder;
  }

  private read(
    name: string,
    folder: Folder,
    stats: Stats | undefined,
    unsaved: string | undefined,
  ): Module | Unreadable {
    const decoded = unsaved === undefined ? readText(name, name, stats) : decode(Buffer.from(unsaved));
    if (!("text" in decoded)) return decoded;
    const { text, fault } = decoded;
    this.lengthRead += text.length;
    if (this.lengthRead > LIGHT_LENGTH || this.byRealPath.size > LIGHT_FILES) this.onHeavyWork?.();
    const tree = fault ? { statements: [], faults: [fault], skipped: [] } : parse(text);
    const module = new Module(name, text, tree, folder.absolute, false);
    // Nothing is known of a file that cannot be decoded, as of one that is missing.
    if (fault) module.hasFailedImport = true;
    return module;
  }
}
