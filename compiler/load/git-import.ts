import type { Unreadable } from "./files.ts";

export const GIT_PREFIX = "git+";

export interface Revision {
  url: string;
  /** In full, so that it names the contents too. */
  commit: string;
}

/** Answers with a folder that holds the files of that commit. */
export type CheckOut = (revision: Revision) => string | Unreadable;

const help = 'write "git+URL#COMMIT:FILE", as in "git+https://example.org/modules.git#3f9c…:wiki.hc"';

export function parseGitImport(name: string): (Revision & { file: string }) | Unreadable {
  const [, url, commit = "", file = ""] = /^git\+((?:https?|ssh|git|file):\/\/[^\s#]+)#([^:]*):(.+)$/.exec(name) ?? [];
  if (url === undefined) return { code: "import", message: "this is not the address of a module in git", help };
  if (!/^([0-9a-f]{40}|[0-9a-f]{64})$/.test(commit))
    return {
      code: "import",
      message: `\`${commit}\` is not a whole commit id, and a branch or tag could move`,
      help: `\`git ls-remote ${url}\` lists the commits`,
    };
  if (file.startsWith("/") || file.split("/").includes(".."))
    return { code: "import", message: `\`${file}\` does not lie inside the repository`, help };
  return { url, commit, file };
}
