import { join } from "node:path";
import { createColors } from "picocolors";
import { describe, expect, it } from "vitest";
import { Output } from "../../../cli/output.ts";
import { showStatus } from "../../../cli/show-status.ts";
import { openFleet } from "../../../operations/fleet.ts";
import type { Calendar } from "../../../operations/status/calendar.ts";
import { backupDue, scrubDue } from "../../../operations/status/due.ts";
import { type EdgeExpectations, periodOf } from "../../../operations/status/expectations.ts";
import { judge } from "../../../operations/status/judge.ts";
import type { Observation } from "../../../operations/status/observation.ts";
import { edgesAround, expectationsOf } from "../../../operations/status/options.ts";
import type { PoolFacts } from "../../../operations/status/pools.ts";
import { openHost, publicKey, scratch } from "../../generators/harness.ts";
import { exampleFleet } from "../../generators/storage/fleet.ts";

const [hour, day] = [3600, 86400];
const now = 100 * day;

const timer = (at: number) => ({ unit: "syncoid-a", schedule: String(at), zone: null });
/** A schedule here is the hour of a daily run. */
const calendar: Calendar = async ({ schedule }, after) => {
  const offset = Number(schedule) * hour;
  return (Math.floor((after - offset) / day) + 1) * day + offset;
};

const pulled: EdgeExpectations = {
  edge: { from: "web", dataset: "p/a", to: "nas", target: "p/web/p/a", mode: "pull", host: "web", offered: "p/a" },
  job: { ...timer(2), timeout: 20 * hour },
  deferred: null,
  relays: [],
  period: hour,
};
const pushed: EdgeExpectations = { ...pulled, edge: { ...pulled.edge, mode: "push" } };

interface Seen {
  pool?: Partial<PoolFacts>;
  /** The age of each dataset's newest snapshot. */
  ages?: Record<string, number | null>;
  failed?: string[];
  running?: string[];
  installed?: Record<string, number>;
}

function up({
  pool,
  ages = {},
  failed = [],
  running = [],
  installed = { "syncoid-a": 0, sanoid: 0 },
}: Seen): Observation {
  const datasets = Object.entries(ages).map(([name, age]) => {
    const newest = age === null ? null : { name: "autosnap_x", created: now - age };
    return [name, { name, created: 0, newest, newestAutomatic: newest }] as const;
  });
  return {
    state: "up",
    facts: {
      jobs: {
        now,
        failed,
        failedUnits: failed.map((unit) => `${unit}.service`),
        running,
        installed: new Map(Object.entries(installed)),
      },
      pools: { value: [{ name: "p", health: "ONLINE", size: 200, allocated: 50, scan: null, dataErrors: 0, ...pool }] },
      datasets: { value: new Map(datasets) },
    },
  };
}

const expected = (scrub: number | null = null, changes = 0) => ({
  pools: [{ name: "p", scrub: timer(7) }],
  sections: [{ dataset: "p/a", recursive: false, named: true, period: hour }],
  drift: { value: { changes, refused: [], unchecked: [] } },
  scrubsDue: new Map([["p", { value: scrub }]]),
});

describe("a host", () => {
  const well = { ages: { "p/a": hour } };
  it.each<[string, Seen, ReturnType<typeof expected>, string[]]>([
    ["that is well", well, expected(now - day), []],
    ["with drift", well, expected(null, 2), ["warning drift"]],
    ["with a degraded pool", { ...well, pool: { health: "DEGRADED" } }, expected(), ["error pool"]],
    ["with damaged data", { ...well, pool: { dataErrors: 1 } }, expected(), ["error pool"]],
    ["with a full pool", { ...well, pool: { allocated: 180 } }, expected(), ["warning pool"]],
    ["without its pool", { pool: { name: "other" } }, expected(), ["error pool"]],
    ["with a late scrub", well, expected(now - day - 1), ["error scrub"]],
    ["with a snapshot that is only just in time", { ages: { "p/a": 2 * hour } }, expected(), []],
    ["with a late snapshot", { ages: { "p/a": 2 * hour + 1 } }, expected(), ["error snapshot"]],
    ["with a snapshot from the future", { ages: { "p/a": -day } }, expected(), ["error snapshot"]],
    ["with one from while it was asked", { ages: { "p/a": -5 } }, expected(), []],
    ["that never took a snapshot", { ages: { "p/a": null } }, expected(), ["error snapshot"]],
    ["whose sanoid is new", { ages: { "p/a": null }, installed: { sanoid: now - 60 } }, expected(), []],
    ["without its dataset", {}, expected(), ["error snapshot"]],
    ["with a failed job", { ...well, failed: ["syncoid-mine"] }, expected(), ["error job"]],
  ])("%s", (_, seen, host, problems) => {
    const report = judge({ hosts: new Map([["web", host]]), observations: new Map([["web", up(seen)]]), edges: [] });
    expect(report.problems.map(({ severity, kind }) => `${severity} ${kind}`)).toEqual(problems);
    expect(report.ok).toBe(!problems.some((problem) => problem.startsWith("error")));
  });
});

describe("a backup", () => {
  const held = { ages: { "p/web/p/a": 2 * day } };
  const keyless = { ...pulled, job: null, deferred: "no key" };
  const down: Observation = { state: "down", error: "no route" };
  it.each<[string, EdgeExpectations, Record<string, Observation>, number | null, string, boolean]>([
    ["within its grace", pulled, { nas: up(held) }, now - 2 * hour, "ok", true],
    ["past it", pulled, { nas: up(held) }, now - 2 * hour - 1, "overdue", false],
    ["that still runs", pulled, { nas: up({ ...held, running: ["syncoid-a"] }) }, now - 19 * hour, "ok", true],
    ["that runs for ever", pulled, { nas: up({ ...held, running: ["syncoid-a"] }) }, now - day, "overdue", false],
    ["before its first run", pulled, { nas: up({}) }, now + hour, "pending", true],
    ["after it, with no replica", pulled, { nas: up({}) }, now - day, "overdue", false],
    ["whose schedule has ended", pulled, { nas: up(held) }, null, "overdue", false],
    ["that failed", pulled, { nas: up({ ...held, failed: ["syncoid-a"] }) }, now + hour, "failed", false],
    ["whose push failed", pushed, { nas: up(held), web: up({ failed: ["syncoid-a"] }) }, now, "failed", false],
    ["never pushed, by a host that was not asked", pushed, { nas: up({}) }, null, "unknown", true],
    ["that waits for a key", { ...pulled, job: null, deferred: "no key" }, { nas: up({}) }, null, "deferred", true],
    ["that has lost its key today", keyless, { nas: up({ ages: { "p/web/p/a": day } }) }, null, "deferred", true],
    ["that lost it long ago", keyless, { nas: up({ ages: { "p/web/p/a": 200 * day } }) }, null, "overdue", false],
    ["from the future", pulled, { nas: up({ ages: { "p/web/p/a": -day } }) }, now + 2 * day, "unknown", false],
    ["from a clock that is a little ahead", pulled, { nas: up({ ages: { "p/web/p/a": -60 } }) }, now + day, "ok", true],
    ["that was never applied", pulled, { nas: up({ installed: {} }) }, null, "deferred", true],
    ["whose server was not asked", pulled, {}, null, "unknown", true],
    ["whose server is down", pulled, { nas: down }, null, "unknown", false],
  ])("%s", (_, edge, seen, due, status, ok) => {
    const edges = [{ ...edge, due: { value: due } }];
    const report = judge({ hosts: new Map(), observations: new Map(Object.entries(seen)), edges });
    expect([report.backups[0]?.status, report.ok]).toEqual([status, ok]);
  });

  it.each([
    ["the next night", {}, { newest: 2 * hour }, day + 2 * hour],
    ["the night after a weekly snapshot", { period: 7 * day }, { newest: 0 }, 7 * day + 2 * hour],
    ["after the relay's run", { relays: [timer(3)] }, { newest: 3 * hour }, 2 * day + 2 * hour],
    ["at the first run that sanoid precedes", {}, { installed: 2 * hour - 60 }, day + 2 * hour],
    ["at the very first run, if it takes its own snapshot", { period: 0 }, { installed: 2 * hour - 60 }, 2 * hour],
    ["at no time before it is set up", {}, {}, null],
  ])("is due %s", async (_, edge, since, due) => {
    const times = { newest: undefined, installed: undefined, ...since };
    expect(await backupDue({ ...pulled, ...edge }, times, calendar)).toBe(due);
  });
});

it("counts a scrub from the last scan, or else from its timer, and not while one runs", async () => {
  const scans = [null, { state: "finished", time: day, errors: 0 }, { state: "running", time: 0, errors: 0 }] as const;
  const dues = await Promise.all(scans.map((scan) => scrubDue(timer(7), scan, 0, calendar)));
  expect(dues).toEqual([7 * hour, day + 7 * hour, null]);
});

describe("the options", () => {
  it("say which datasets sanoid is to snapshot, and how often", () => {
    const source = `pools.t {}
      sanoid.templates { slow.weekly = 2, off { daily = 1, autosnap = false } }
      sanoid.datasets { "t/a" { template = "slow", recursive = true }, "t/a/b".template = "off" }
      backup.datasets = ["t/a/c", "t/d"]`;
    const { sections } = expectationsOf(openHost(join(scratch({ "box.hc": source }), "box.hc")));
    const names = ["t/a", "t/a/b", "t/a/b/x", "t/a/c", "t/ab", "t/d", "t/d/x"];
    expect(names.map((name) => periodOf(name, sections))).toEqual([7 * day, null, 7 * day, 7 * day, null, hour, null]);
  });

  function lockFor(...names: string[]) {
    const key = publicKey.split(" ", 2).join(" ");
    const hosts = Object.fromEntries(names.map((name) => [name, { keys: { host: key, backup: key } }]));
    return { "hostc.lock": JSON.stringify({ format: 1, hosts }) };
  }

  async function edgesOfWeb(files: Record<string, string>) {
    const { hosts } = await openFleet([scratch(files)], {}, new Output(true));
    return edgesAround(new Set(["web"]), new Map(hosts.map((host) => [host.name, host])));
  }

  it("give each edge its job, and a relayed one the job before it", async () => {
    const [direct, relayed, ...rest] = await edgesOfWeb({ ...exampleFleet, ...lockFor("nas", "vault", "web") });
    expect(direct).toMatchObject({ job: { unit: "syncoid-backup-web-zroot-save" }, deferred: null, relays: [] });
    expect(relayed).toMatchObject({ edge: { to: "vault" }, relays: [direct?.job], period: hour });
    expect(rest).toEqual([]);
  });

  it("find a push's job on the client, and say why an edge waits", async () => {
    const files = {
      "web.hc": 'pools.t {}\ntime.zone = "Asia/Tokyo"\nbackup { datasets = ["t/a"], mode = "push" }',
      "nas.hc": 'pools.c {}\nbackup.server { enable = true, root = "c/b", schedule = "Sun 03:00" }',
    };
    expect(await edgesOfWeb({ ...files, ...lockFor("nas", "web") })).toMatchObject([
      { job: { unit: "syncoid-push-nas-t-a", schedule: "Sun 03:00", zone: "Asia/Tokyo" }, deferred: null },
    ]);
    expect(await edgesOfWeb(files)).toMatchObject([{ job: null, deferred: expect.stringContaining("hostc apply") }]);
  });
});

it("shows one table, and a line for each problem", async () => {
  const scan = { state: "finished", time: now - 9 * day, errors: 0 } as const;
  const report = judge({
    hosts: new Map([
      ["nas", expected(null, 3)],
      ["web", { ...expected(), drift: null }],
    ]),
    observations: new Map([
      ["nas", up({ pool: { scan }, ages: { "p/a": 600, "p/web/p/a": 3 * day } })],
      ["web", { state: "locked", error: "waits for its passphrase" }],
    ]),
    edges: [
      { ...pulled, due: { value: now - 2 * day } },
      { ...pulled, edge: { ...pulled.edge, from: "laptop", host: "laptop", target: "p/l" }, due: { value: now } },
    ],
  });
  await expect(`${showStatus(report, createColors(false))}\n`).toMatchFileSnapshot("golden/table.txt");
});
