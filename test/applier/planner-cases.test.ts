// What real machines answered to the storage probes, planned again. docs/testing.md says how to record the cases.
import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, vi } from "vitest";
import type { Plan } from "../../applier/plan/plan.ts";
import { Planner } from "../../applier/plan/planner.ts";
import { Subject } from "../../applier/resources/storage/subject.ts";
import { execute, missingTool } from "../lab/index.ts";
import { repository, scratchFolder } from "../support/hostc.ts";
import { type PlannerCase, replay } from "../support/planner-case.ts";

const folder = join(import.meta.dirname, "cases");
const storage = join(repository, "applier/resources/storage");
const names = readdirSync(folder)
  .filter((name) => name.endsWith(".json"))
  .map((name) => basename(name, ".json"));
const caseOf = (name: string): PlannerCase => JSON.parse(readFileSync(join(folder, `${name}.json`), "utf8"));

function describePlan({ refused, deferred, notes, steps }: Plan) {
  const remarks = Object.entries({ refused, deferred, note: notes }).flatMap(([what, all]) =>
    all.map(({ kind, name, reason }) => `${what}: ${kind} ${name}: ${reason}\n`),
  );
  const work = steps.map(({ stage, label, changes, script }) => {
    const details = changes.flatMap((change) => change.details ?? []).map((detail) => `  # ${detail}\n`);
    return `\n${stage}: ${label}\n${details.join("")}${script.source.replace(/^(?=.)/gm, "  ")}\n`;
  });
  return [...remarks, ...work].join("");
}

/** Each line of the storage resources that refuses, asks for consent or changes something, as FILE:LINE. */
function decisions() {
  const deciding = /(?<![\w"])(refuse|requireConsent|hasConsent|change|update)\((?!\w+: )|subject\[/;
  return readdirSync(storage)
    .filter((name) => name.endsWith(".ts"))
    .flatMap((name) =>
      readFileSync(join(storage, name), "utf8")
        .split("\n")
        .flatMap((line, i) => (deciding.test(line) && !/^\s*(change|refuse)\(/.test(line) ? [`${name}:${i + 1}`] : [])),
    );
}

describe("recorded storage", () => {
  const plans = new Map<string, Plan>();
  const reached = new Set<string>();

  function noteCallers(prototype: object, method: string) {
    const original = prototype[method];
    vi.spyOn(prototype, method).mockImplementation(function (...args) {
      for (const [, place] of new Error().stack.matchAll(/resources\/storage\/([\w-]+\.ts:\d+)/g)) reached.add(place);
      return original.apply(this, args);
    });
  }

  beforeAll(async () => {
    noteCallers(Planner.prototype, "refuse");
    noteCallers(Planner.prototype, "change");
    noteCallers(Subject.prototype, "hasConsent");
    for (const name of names) plans.set(name, await replay(caseOf(name)));
  }, 120_000);
  afterAll(() => vi.restoreAllMocks());

  it.each(names.map((name) => [name, caseOf(name).test]))("gives the known steps: %s, %s", (name) =>
    expect(describePlan(plans.get(name))).toMatchFileSnapshot(join(folder, `${name}.txt`)),
  );

  it("reaches every refusal, consent and change", () => {
    const all = decisions();
    expect(all.length).toBeGreaterThan(70);
    expect(all.filter((place) => !reached.has(place))).toEqual([]);
  });

  it.skipIf(missingTool("shellcheck"))("gives steps that shellcheck accepts", async () => {
    const scripts = [...plans].map(([name, { steps, secrets }]) => [
      `${name}.sh`,
      [
        ...secrets.map((_, i) => `export secret_${i}=x`),
        ...steps.map(({ script }) => `(\nset -e\n${script.source}\n)`),
      ].join("\n"),
    ]);
    const cwd = scratchFolder(Object.fromEntries(scripts));
    // Quoting keeps a user's `$` in single quotes (SC2016), and the library calls functions that a step defines (SC2317).
    const options = ["--shell=sh", "--format=gcc", "--severity=info", "--exclude=SC2016,SC2317"];
    const command = ["shellcheck", ...options, ...scripts.map(([name]) => name)];
    expect(await execute(command, { cwd })).toMatchObject({ status: 0, stdout: "" });
  });
});
