// Which files of the machine tier have passed on which state of the checkout.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { cacheDirectory } from "./cache.ts";
import { check } from "./process.ts";

export interface Outcome {
  /** A file of which no test ran is `skipped`. */
  status: "passed" | "failed" | "skipped";
  skippedTests: number;
  seconds: number;
}

const differences = `git diff --binary HEAD
git ls-files -z --others --exclude-standard | xargs -0 -r sha256sum --`;

/** The commit, and a mark for whatever makes a run differ from one of that commit. */
export async function stateOf(checkout: string): Promise<string> {
  const options = { cwd: checkout, env: { HOME: process.env.HOME } };
  const commit = (await check(["git", "rev-parse", "--short=12", "HEAD"], options)).trim();
  const changes = (await check(["sh", "-ec", differences], options)) + (process.env.HOSTC_CHECKPOINT ?? "");
  return changes === ""
    ? commit
    : `${commit}-changed-${createHash("sha256").update(changes).digest("hex").slice(0, 8)}`;
}

export class Results {
  private readonly folder: string;

  constructor(readonly state: string) {
    this.folder = join(cacheDirectory(), "results", state);
  }

  of(file: string): Outcome | undefined {
    return existsSync(this.placeOf(file)) ? JSON.parse(readFileSync(this.placeOf(file), "utf8")) : undefined;
  }

  record(file: string, outcome: Outcome): void {
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    writeFileSync(`${this.placeOf(file)}.new`, JSON.stringify(outcome));
    renameSync(`${this.placeOf(file)}.new`, this.placeOf(file));
  }

  summary(files: readonly string[]): string {
    const rows = files.map((file) => {
      const { status = "not run", seconds, skippedTests = 0 } = this.of(file) ?? {};
      const time = seconds === undefined ? "" : `${seconds} s`;
      const rest = status === "passed" && skippedTests > 0 ? `, but for ${skippedTests} skipped` : "";
      return `  ${status.padEnd(8)}${time.padStart(7)}  ${basename(file)}${rest}`;
    });
    const passed = files.filter((file) => this.of(file)?.status === "passed").length;
    return [...rows, `${passed} of ${files.length} files have passed on ${this.state}`].join("\n");
  }

  private placeOf(file: string): string {
    return join(this.folder, `${basename(file)}.json`);
  }
}
