import { describe, expect, it } from "vitest";
import { todayOf } from "../../applier/generations/today.ts";
import { fingerprintOf } from "../../applier/generations/view.ts";
import { changesOf } from "../../applier/plan/plan.ts";
import { Planner } from "../../applier/plan/planner.ts";
import { forNextBoot } from "../../applier/resources/release/next-boot.ts";
import { emptyState } from "../../applier/state/state.ts";
import { sh } from "../../target/shell/script.ts";
import { systemOf } from "../generators/harness.ts";
import { zfsRoot } from "../generators/storage/fleet.ts";

const fresh = (release: string, more = "") =>
  systemOf(`${zfsRoot}\nimpermanence.enable = true\nhost.release = "${release}"\n${more}`);

describe("a new release on a fresh root", () => {
  const stored = emptyState();
  const planFor = (system, { others = [], all = [], next = 4 } = {}) => {
    const planner = new Planner({ level: "running" }, new Set());
    planner.state.packages.set("new", { keep: false });
    planner.change("new-release", { action: "update", kind: "release", name: "trixie" }, sh`install_release`);
    for (const [stage, kind, name] of [["place", "file", "/etc/motd"], ...others])
      planner.change(stage, { action: "create", kind, name }, sh`:`);
    const found = { all, current: 3, default: next - 1, next, today: todayOf(fresh("bookworm")).id };
    return forNextBoot(planner.finish(), system, found, stored);
  };

  it("makes a generation, and leaves the running root and its state alone", () => {
    const plan = planFor(fresh("trixie"));
    expect(plan).toMatchObject({ refused: [], draft: { from: 3, number: 4 }, steps: [{ stage: "seal" }] });
    expect(changesOf(plan).map(({ kind, name }) => `${kind} ${name}`)).toEqual(["release trixie", "generation 4"]);
    expect(plan.steps[0].script.source).not.toMatch(/install_release|replace \/var\/lib\/hostc\/generation /);
    expect(plan.state).toBe(stored);
  });

  it("has nothing to do while that generation waits for the reboot", () => {
    const system = fresh("trixie");
    const plan = planFor(system, { all: [{ number: 4, fingerprint: fingerprintOf(system) }], next: 5 });
    expect(plan).toMatchObject({
      steps: [],
      draft: null,
      notes: [{ reason: expect.stringContaining("generation 4") }],
    });
  });

  it.each([
    ["", [["persist", "persisted path", "/opt/db"]], "persisted path /opt/db"],
    ["", [["place", "file", "/persist/hostc/secrets/etc/token"]], "file /persist/hostc/secrets/etc/token"],
    ["users.ada.sudo = force false\nusers.root.authorizedKeys = config.users.ada.authorizedKeys", [], "the login keys"],
  ])("is refused together with a change that no generation can bring (%#)", (more, others, named) => {
    expect(planFor(fresh("trixie", more), { others }).refused).toMatchObject([
      { reason: expect.stringContaining(named) },
    ]);
  });
});
