// A revision of the user's repository as files. git gets an index of its own for that, so the repository is only read.
import { existsSync, mkdirSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { Failure, indent } from "../../target/failure.ts";
import { type Command, execute, mustExecute } from "../../target/process.ts";

/** In a git hook, these would lead elsewhere than the folder does. */
const inherited = ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"].flatMap((name) => ["-u", name]);
/** Each of these would write to the repository, run a program of its, or leave files out. */
const settings = [
  "core.hooksPath=/dev/null",
  "core.fsmonitor=false",
  "core.splitIndex=false",
  "core.sparseCheckout=false",
];

function git(folder: string, args: string[], index?: string): Command {
  const own = index === undefined ? [] : [`GIT_INDEX_FILE=${index}`];
  return ["env", ...inherited, ...own, "git", "-C", folder, ...settings.flatMap((each) => ["-c", each]), ...args];
}

function isFolder(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
}

/** The path need not exist. A link in its last place is kept, since a host is named after the link. */
function realPlace(path: string): string {
  if (isFolder(path)) return realpathSync(path);
  return join(realPlace(dirname(resolve(path))), basename(path));
}

export class Repository {
  private constructor(private readonly top: string) {}

  static async around(path: string): Promise<Repository> {
    let folder = realPlace(path);
    while (!isFolder(folder)) folder = dirname(folder);
    const { status, stdout, stderr } = await execute(git(folder, ["rev-parse", "--show-toplevel"]));
    if (status !== 0) throw new Failure(`cannot find the git repository of ${path}:\n${indent(stderr)}`);
    return new Repository(realpathSync(stdout.replace(/\n$/, "")));
  }

  /** The path's name in the repository, or undefined if it lies outside. */
  nameOf(path: string): string | undefined {
    const name = relative(this.top, realPlace(path));
    return name === ".." || name.startsWith("../") ? undefined : name;
  }

  async commitOf(flag: string, revision: string): Promise<string> {
    const args = ["rev-parse", "--quiet", "--verify", "--end-of-options", `${revision}^{commit}`];
    const { status, stdout } = await execute(git(this.top, args));
    if (status === 0 && /^[\da-f]+\n$/.test(stdout)) return stdout.trim();
    throw new Failure(
      `${flag}: \`${revision}\` names no commit in ${this.top}`,
      "give one branch, tag or commit; a shallow clone, as in CI, has to fetch it first",
    );
  }

  /** `index` is a file for git to make. A submodule comes along if it is checked out and has the commit. */
  async checkOut(commit: string, into: string, index: string): Promise<void> {
    const run = (...args: string[]): Promise<string> =>
      mustExecute(`read ${commit.slice(0, 12)} from ${this.top}`, git(this.top, args, index));
    mkdirSync(into, { recursive: true });
    await run("read-tree", "--no-recurse-submodules", commit);
    await run("checkout-index", "--all", `--prefix=${into}/`);
    const entries = (await run("ls-files", "--stage", "-z")).split("\0");
    for (const [i, entry] of entries.entries()) {
      const [, inner = "", path] = /^160000 (\S+) \d\t(.*)/s.exec(entry) ?? [];
      if (path === undefined || !existsSync(join(this.top, path, ".git"))) continue;
      const submodule = new Repository(join(this.top, path));
      if ((await execute(git(submodule.top, ["cat-file", "-e", inner]))).status === 0)
        await submodule.checkOut(inner, join(into, path), `${index}-${i}`);
    }
  }
}
