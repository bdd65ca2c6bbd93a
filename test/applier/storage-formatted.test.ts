import { describe, expect, it } from "vitest";
import { Planner } from "../../applier/plan/planner.ts";
import { planArray } from "../../applier/resources/storage/arrays.ts";
import { planBtrfs } from "../../applier/resources/storage/btrfs.ts";
import { planFilesystem } from "../../applier/resources/storage/filesystems.ts";
import { DeviceForecast } from "../../applier/resources/storage/forecast.ts";
import { planLuks } from "../../applier/resources/storage/luks.ts";
import { pools } from "../../applier/resources/storage/pools.ts";
import { blockDevices } from "../../applier/resources/storage/stack.ts";
import { planGroup } from "../../applier/resources/storage/volume-groups.ts";
import { emptyState, undoneState, unionOf } from "../../applier/state/state.ts";
import { compile } from "../generators/harness.ts";

const machine = { level: "running", bootedByHostc: false, rootDataset: null };
const blank = { node: "vda", size: 2 ** 30, holders: [], signatures: [] };

const contents = {
  "filesystem:/srv/x": '{ type = "filesystem", mountpoint = "/srv/x" }',
  "volume:x": '{ type = "luks", name = "x", passphrase = secret("env:P") }',
  "array:x":
    '{ type = "mdraid", name = "x" }\ndisks.b { device = "/dev/vdz", content { type = "mdraid", name = "x" } }\narrays.x.level = "raid1"',
  "group:x": '{ type = "lvm", group = "x" }\nvolumeGroups.x {}',
  "btrfs:x": '{ type = "btrfs", name = "x" }\nbtrfs.x.mountpoint = "/srv/x"',
  "pool:x": '{ type = "zfs", pool = "x" }\npools.x {}',
  swap: '{ type = "swap" }',
};

interface Case {
  state?: ReturnType<typeof emptyState>;
  consents?: string[];
  device?: string;
  scope?: string;
  /** What an earlier step does to the devices. */
  coming?: "made" | "opened";
  block?: typeof blank | null;
  isSpared?: boolean;
}

/** Plans one thing on devices that are blank, unless `block` says otherwise. */
function plan(thing: keyof typeof contents, given: Case = {}) {
  const { state = emptyState(), consents = [], device = "/dev/vda", scope = "host", block = blank } = given;
  const { system, diagnostics } = compile(`disks.a.device = "${device}"\ndisks.a.content ${contents[thing]}`);
  if (!system) throw new Error(JSON.stringify(diagnostics.map(({ message }) => message)));
  const situation = { system, machine, state, consents, scope };
  const planner = new Planner(machine, new Set());
  if (given.coming) planner.tell(DeviceForecast).coming.set(device, { opened: given.coming === "opened" });
  const blocks = [block, block];
  const tiers = [
    ["filesystem", system.filesystems, planFilesystem, { block, mounted: "", size: null }],
    ["LUKS volume", system.luks, planLuks, { block, mapping: "", extraKeys: [], isSpared: given.isSpared }],
    ["array", system.arrays, planArray, { blocks, running: null }],
    ["volume group", system.volumeGroups, planGroup, { blocks, physical: [], volumes: new Map() }],
    ["btrfs", system.btrfs, planBtrfs, { blocks, supers: [], exists: false, mounted: null }],
  ].flatMap(([kind, things, decide, facts]) =>
    things.map((each) => ({
      ...{ kind, name: each.name ?? each.mountpoint ?? each.device, tier: { kind } },
      plan: (subject) => decide(each, facts, subject),
    })),
  );
  blockDevices.plan(tiers, situation, planner);
  const members = (pool) => new Map(pool.vdevs[0].devices.map((each) => [each, { block }]));
  pools.plan(
    system.pools.map((pool) => ({ vdevs: [], members: members(pool), importable: null })),
    situation,
    planner,
  );
  const { refused, steps, state: after } = planner.finish();
  const script = steps.map((step) => step.script.source).join("\n");
  return { asks: refused.map(({ consent }) => consent), refused, state: after, script };
}

describe.each(["filesystem:/srv/x", "volume:x", "array:x", "group:x", "btrfs:x", "pool:x"] as const)("%s", (thing) => {
  it("is made once, and again only with consent", () => {
    const { asks, state } = plan(thing);
    expect([asks, plan(thing, { state }).asks]).toEqual([[], [thing]]);
    expect(plan(thing, { state, consents: [thing] }).asks).toEqual([]);
  });

  it("is remembered through a run that is cut short, and while its disk is away", () => {
    const away = plan(thing, { state: plan(thing).state, block: null }).state;
    expect(plan(thing, { state: unionOf(away, away) }).asks).toEqual([thing]);
  });

  it("needs none after a first run that was cut short or undone, found no disk, or made an image", () => {
    const { state: final } = plan(thing);
    const states = [unionOf(emptyState(), final), undoneState(emptyState(), final)];
    states.push(plan(thing, { block: null }).state, plan(thing, { scope: "install" }).state);
    expect(states.flatMap((state) => plan(thing, { state }).asks)).toEqual([]);
  });

  it("needs it by the state of a release that kept no record", () => {
    const state = { ...plan(thing).state, formatted: new Map() };
    expect(plan(thing, { state }).asks).toEqual([thing]);
    expect(plan(thing, { state: unionOf(state, plan(thing).state) }).asks).toEqual([thing]);
  });
});

it("says what to try first", () => {
  const reason = (thing) => plan(thing, { state: plan(thing).state }).refused[0].reason;
  expect(reason("filesystem:/srv/x")).toContain("e2fsck /dev/vda");
  expect(reason("volume:x")).toContain(
    "luksHeaderRestore /dev/vda --header-backup-file /var/lib/hostc/keys/luks-x.header",
  );
});

it.each<[string, keyof typeof contents, Case]>([
  ["swap", "swap", {}],
  ["a file system on another disk", "filesystem:/srv/x", { device: "/dev/vdb" }],
  ["a pool on another disk", "pool:x", { device: "/dev/vdb" }],
  ["LUKS on a partition that the run makes", "volume:x", { coming: "made" }],
  ["LUKS under a mirror that runs without it", "volume:x", { isSpared: true }],
])("needs no consent for %s", (_, thing, more) => {
  const { asks, script } = plan(thing, { state: plan(thing).state, ...more });
  expect([asks, script]).toEqual([[], expect.stringContaining("require_blank")]);
});

it.each(["filesystem:/srv/x", "volume:x"] as const)("does not format %s inside what the run only opens", (thing) => {
  expect(plan(thing, { coming: "opened" }).script).toMatch(/mkfs|luksFormat/);
  expect(plan(thing, { coming: "opened", state: plan(thing).state }).script).not.toMatch(/mkfs|luksFormat/);
});
