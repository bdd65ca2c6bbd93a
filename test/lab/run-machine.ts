// Runs the machine tier of the current directory one file at a time, and leaves out those that have passed.
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { type Outcome, Results, stateOf } from "./results.ts";

const folder = "test/machine";

function run(file: string): Outcome {
  const scratch = mkdtempSync(join(tmpdir(), "hostc-report-"));
  const report = join(scratch, "report.json");
  const started = Date.now();
  try {
    const reporters = ["--reporter=default", "--reporter=json", `--outputFile.json=${report}`];
    const vitest = "node_modules/vitest/vitest.mjs";
    const { status, signal } = spawnSync(
      process.execPath,
      [vitest, "run", "--project", "machine", ...reporters, file],
      {
        stdio: "inherit",
      },
    );
    if (signal === "SIGINT" || status === 130) process.exit(130);
    const { numPassedTests = 0, numTotalTests = 0 } = existsSync(report)
      ? JSON.parse(readFileSync(report, "utf8"))
      : {};
    return {
      status: status !== 0 ? "failed" : numPassedTests > 0 ? "passed" : "skipped",
      skippedTests: status === 0 ? numTotalTests - numPassedTests : 0,
      seconds: Math.round((Date.now() - started) / 1000),
    };
  } finally {
    rmSync(scratch, { recursive: true });
  }
}

function usage(problem: string): never {
  console.error(`${problem}\nusage: npm run test:machine -- [--again | --summary] [NAME...]`);
  process.exit(2);
}

function readArguments() {
  try {
    return parseArgs({ allowPositionals: true, options: { again: { type: "boolean" }, summary: { type: "boolean" } } });
  } catch (error) {
    return usage((error as Error).message);
  }
}

const { values, positionals } = readArguments();
const all = readdirSync(folder)
  .filter((name) => name.endsWith(".test.ts"))
  .sort()
  .map((name) => `${folder}/${name}`);
const named = positionals.map(
  (name) =>
    all.find((file) => [name, `${folder}/${name}`, `${folder}/${name}.test.ts`].includes(file)) ??
    usage(`${folder} has no file ${name}`),
);
const chosen = named.length > 0 ? named : all;
const results = new Results(await stateOf("."));

for (const file of values.summary ? [] : chosen) {
  if (!values.again && results.of(file)?.status === "passed") continue;
  const outcome = run(file);
  if ((await stateOf(".")) !== results.state) {
    console.error(`the checkout changed while ${file} ran, so its result (${outcome.status}) is not kept`);
    process.exit(1);
  }
  results.record(file, outcome);
}
console.log(results.summary(all));
if (chosen.some((file) => results.of(file)?.status === "failed")) process.exitCode = 1;
