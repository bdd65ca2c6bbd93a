// Modules that are imported from git. A commit is fetched once, and read from the cache from then on.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { CheckOut, Revision } from "../compiler/load/git-import.ts";
import { cacheFolder } from "../target/cache.ts";
import { withoutPassword } from "../target/failure.ts";

/** Answers with what went wrong, if anything. The compiler reads its files without waiting, so this blocks. */
function git(temporary: string, ...args: string[]): string | undefined {
  // In a git hook, these would lead to the user's own repository.
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^GIT_(INDEX_FILE|OBJECT_DIRECTORY|COMMON_DIR)$/.test(name),
  );
  const places = { GIT_DIR: join(temporary, "git"), GIT_WORK_TREE: join(temporary, "tree") };
  const { status, stderr, error } = spawnSync(
    "git",
    ["-c", "core.hooksPath=/dev/null", "-c", "core.autocrlf=false", ...args],
    {
      env: { ...Object.fromEntries(inherited), ...places, GIT_TERMINAL_PROMPT: "0" },
      stdio: ["ignore", "ignore", "pipe"],
      encoding: "utf8",
      timeout: 300_000,
    },
  );
  if (status === 0) return undefined;
  if (error) return "code" in error && error.code === "ENOENT" ? "git is not installed" : error.message;
  return /^fatal: (.*)/m.exec(stderr)?.[1] ?? stderr.trim();
}

function fetchInto(temporary: string, { url, commit }: Revision): string | undefined {
  mkdirSync(join(temporary, "tree"));
  const fetch = (...args: string[]): string | undefined => git(temporary, "fetch", "--quiet", "--no-tags", ...args);
  return (
    git(temporary, "init", "--quiet", ...(commit.length > 40 ? ["--object-format=sha256"] : [])) ??
    // Not every server gives out a commit by its id.
    (fetch("--depth=1", "--", url, commit) &&
      fetch("--", url, "+refs/heads/*:refs/all/heads/*", "+refs/tags/*:refs/all/tags/*")) ??
    (git(temporary, "checkout", "--quiet", "--detach", `${commit}^{commit}`) && "the repository has no such commit")
  );
}

export const checkOut: CheckOut = (revision) => {
  const parent = join(cacheFolder(), "modules");
  const folder = join(parent, revision.commit);
  if (existsSync(folder)) return folder;
  mkdirSync(parent, { recursive: true });
  const temporary = mkdtempSync(`${folder}.part-`);
  try {
    const fault = fetchInto(temporary, revision);
    if (fault !== undefined) {
      const message = `cannot fetch ${revision.commit.slice(0, 12)} from ${withoutPassword(revision.url)}: ${fault}`;
      return { code: "import", message, help: "it is fetched once, and read from the cache afterwards" };
    }
    if (!existsSync(folder)) renameSync(join(temporary, "tree"), folder);
    return folder;
  } finally {
    rmSync(temporary, { recursive: true, force: true });
  }
};
