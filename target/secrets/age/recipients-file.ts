import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { Failure, messageOf } from "../../failure.ts";
import { parseRecipient, type Recipient } from "./recipient.ts";

export const recipientsName = ".age-recipients";

function isOpenToAll(folder: string): boolean {
  return ((statSync(folder, { throwIfNoEntry: false })?.mode ?? 0) & 0o002) !== 0;
}

/** The nearest one. The search ends at the top of a repository, and below a folder such as /tmp that anyone can write to. */
export function findRecipientsFile(secret: string): string | undefined {
  for (let folder = dirname(resolve(secret)); ; folder = dirname(folder)) {
    if (existsSync(join(folder, recipientsName))) return relative(".", join(folder, recipientsName));
    const above = dirname(folder);
    if (above === folder || existsSync(join(folder, ".git")) || isOpenToAll(above)) return undefined;
  }
}

/** One key a line, as `age --recipients-file` reads it. */
export function readRecipientsFile(file: string): Recipient[] {
  return readFileSync(file, "utf8")
    .split("\n")
    .flatMap((line, i) => {
      const text = line.trim();
      try {
        return text === "" || text.startsWith("#") ? [] : [parseRecipient(text)];
      } catch (error) {
        throw new Failure(`${file}:${i + 1}: ${messageOf(error)}`);
      }
    });
}
