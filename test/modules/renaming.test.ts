import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { makePlan } from "../../applier/make-plan.ts";
import { data } from "../../applier/resources/data.ts";
import { datasets } from "../../applier/resources/storage/datasets.ts";
import { delegations } from "../../applier/resources/storage/delegations.ts";
import { PoolForecast } from "../../applier/resources/storage/forecast.ts";
import { readLock, updateLock } from "../../applier/state/lock-file.ts";
import { emptyState } from "../../applier/state/state.ts";
import type { System } from "../../generators/system/index.ts";
import { openOne } from "../../operations/fleet.ts";
import { textAt } from "../generators/harness.ts";
import { exampleFleet } from "../generators/storage/fleet.ts";
import { hostc, repository, scratchFolder } from "../support/hostc.ts";

const key = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIMK/ohpnc/VtBQpFbRioxeH4PM6TWrocnCzoROxZulAh";
const entry = (values = {}) => ({ hostId: "0badcafe", keys: { host: key, backup: key }, values });
const lock = (hosts: object) => ({ "hostc.lock": JSON.stringify({ format: 1, hosts }) });
const from = (stem: string) => `\nhost.renamedFrom = "${stem}"\n`;

async function systemOf(files: Record<string, string>, stem: string) {
  return (await openOne(join(scratchFolder(files), `${stem}.hc`), {}, { report() {}, sourceOf: () => "" })).system;
}

describe("a renamed host's ids", () => {
  const idsOf = (system: System) =>
    [...new Set(JSON.stringify(system).match(/[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}/g))].sort();
  const example = (name: string) => `import "${repository}examples/${name}.hc"\n`;

  it.each([
    [
      "disks, LUKS and a ZFS root",
      `import "${repository}hosts/common/server.hc"\nzfsRoot.disks = ["/dev/disk/by-id/a"]`,
    ],
    ["arrays and volume groups", example("storage/nested")],
    ["btrfs", example("storage/luks-btrfs")],
    ["exports", 'nfs.exports."/srv/a".clients = ["10.0.0.0/8"]'],
  ])("stay for %s: with the line, without it, and after a second renaming", async (_, source) => {
    const ids = idsOf(await systemOf({ "a.hc": source }, "a"));
    expect(ids.length).toBeGreaterThan(0);
    expect(idsOf(await systemOf({ "b.hc": source }, "b"))).not.toEqual(ids);
    const renamed = await systemOf({ "b.hc": source + from("a") }, "b");
    const applied = lock({ b: { values: renamed.locked } });
    const again = await systemOf({ "c.hc": source + from("b"), ...applied }, "c");
    const back = await systemOf({ "a.hc": source + from("b"), ...applied }, "a");
    const without = await systemOf({ "b.hc": source, ...applied }, "b");
    expect([renamed, without, again, back].map(idsOf)).toEqual([ids, ids, ids, ids]);
    expect(without).toEqual(renamed);
    expect([again.locked, back.locked]).toEqual([{ stems: "a/b/c" }, { stems: "a/b/a" }]);
  });
});

describe("the lock entry", () => {
  it("counts under the old name, for peers too, until it moves whole", async () => {
    const { "web.hc": web = "", ...others } = exampleFleet;
    const files = { ...others, "shop.hc": web + from("web"), ...lock({ nas: entry(), vault: entry(), web: entry() }) };
    const nas = await systemOf(files, "nas");
    expect(nas.deferred.filter(({ kind }) => kind === "backup")).toEqual([]);
    expect(textAt(nas, "/etc/systemd/system/syncoid-backup-shop-zroot-save.service")).toContain(
      "tank/backups/shop/zroot/save",
    );
    const folder = scratchFolder(files);
    expect(updateLock(folder, "shop", {}, ["web"])).toBe(true);
    expect(Object.fromEntries(readLock(folder))).toMatchObject({ shop: entry() });
    expect([[...readLock(folder).keys()], updateLock(folder, "shop", {}, ["web"])]).toEqual([
      ["nas", "shop", "vault"],
      false,
    ]);
  });

  it.each([
    ["its own name", { "b.hc": from("b") }, "is this host's own name"],
    ["a host of the fleet", { "b.hc": from("a"), "a.hc": "" }, "still a host of this fleet"],
    [
      "a name taken since",
      { "b.hc": from("a"), "a.hc": "", ...lock({ b: entry({ stems: "a/b" }) }) },
      "remove `host.renamedFrom`",
    ],
    ["another's old name", { "b.hc": from("a"), "c.hc": from("a") }, "b and c are both renamed from a"],
    ["one of two entries", { "b.hc": from("a"), ...lock({ a: entry(), b: entry() }) }, "entries for both a and b"],
    ["a path", { "b.hc": from("x/a") }, "x/a"],
  ])("is not taken from %s", async (_, files, message) => {
    const { status, stderr } = await hostc(["check", "b.hc"], { cwd: scratchFolder(files) });
    expect([status, stderr]).toEqual([1, expect.stringMatching(/^b\.hc:2:/)]);
    expect(stderr).toContain(message);
  });
});

describe("replicas", () => {
  const client = (more = "") => `pools.tank {}\nbackup.datasets = ["tank/d"]\n${more}`;
  const server = (more = "") => `pools.cold {}\nbackup.server { enable = true, root = "cold/b"${more} }`;
  const before = { "s.hc": server(), "a.hc": client(), ...lock({ a: entry(), s: entry() }) };
  const after = { "s.hc": server(), "b.hc": client(from("a")), ...lock({ a: entry(), s: entry() }) };

  /** A pool that answers the probes, and follows the steps. A step on a dataset that is not there fails. */
  class Pool {
    grants = new Map<string, Set<string>>([["cold", new Set()]]);
    state = emptyState();
    isImported = true;

    async plan(files: Record<string, string>, stem = "s") {
      const system = await systemOf(files, stem);
      const wanted = { mountpoint: "none", canmount: "off", readonly: "on", volmode: "none", type: "filesystem" };
      const read = async (what: string) => {
        const names = this.isImported ? [...this.grants.keys()] : [];
        const lines = names.flatMap((name) =>
          Object.entries(wanted).map((pair) => `${name}\t${pair.join("\t")}\tlocal\n`),
        );
        if (what.startsWith("read the datasets")) return lines.join("");
        const name = what.replace("read who may use ", "");
        const users = [...(this.grants.get(name) ?? [])].map((grant) => `\tuser ${grant}\n`).join("");
        return names.includes(name)
          ? `exists\n---- Permissions on ${name} ----\nLocal+Descendent permissions:\n${users}`
          : "";
      };
      const session = {
        read,
        glance: read,
        test: async () => false,
        together: (start) => start(),
        inLane: (_, start) => start(),
      };
      const importing = {
        probe: async () => null,
        plan: (_, __, planner) => this.isImported || planner.tell(PoolForecast).coming.set("cold", "imported"),
      };
      const probe = {
        system,
        session,
        state: this.state,
        scope: "host",
        machine: { level: "running", release: "trixie" },
      };
      return makePlan({ ...probe, verifying: true }, new Set(), [importing, datasets, delegations, data]);
    }

    /** Answers with the renamings. With `until`, the run is cut short before that stage. */
    async apply(files: Record<string, string>, { stem = "s", until = "" } = {}) {
      const plan = await this.plan(files, stem);
      expect(plan.refused).toEqual([]);
      const scripts = plan.steps.filter(({ stage }) => stage !== until).map(({ script }) => script.source);
      const commands = scripts.join("\n").match(/zfs (create|rename|allow|unallow) .*/g) ?? [];
      for (const command of commands) this.run(command.replaceAll("'", "").split(" "));
      if (!until) this.state = plan.state;
      return { renamings: commands.filter((each) => each.includes("rename")), notes: plan.notes };
    }

    private run(words: string[]) {
      const [first = "", last = ""] = words.slice(-2);
      const grants = this.grants.get(words[1] === "rename" ? first : last);
      if (words[1] === "create") return void this.grants.set(last, grants ?? new Set());
      if (!grants) throw new Error(`no dataset for ${words.join(" ")}`);
      if (words[1] === "rename")
        this.grants = new Map(
          [...this.grants].map(([name, all]) => [`${name}/`.replace(`${first}/`, `${last}/`).slice(0, -1), all]),
        );
      else for (const each of first.split(",")) grants[words[1] === "allow" ? "add" : "delete"](`${words[3]} ${each}`);
    }
  }

  const started = async (files: Record<string, string> = before, stem = "s") => {
    const pool = new Pool();
    await pool.apply(files, { stem });
    return pool;
  };
  const renames = (...pairs: string[]) => ({ renamings: pairs.map((pair) => `zfs rename -u ${pair}`), notes: [] });

  it("are renamed once, and nothing is reported as left behind", async () => {
    const pool = await started();
    expect(await pool.apply(after)).toEqual(renames("cold/b/a cold/b/b"));
    expect((await pool.plan(after)).steps).toEqual([]);
  });

  it("are renamed on a server that missed two renamings, and the line", async () => {
    const files = { "s.hc": server(), "c.hc": client(), ...lock({ c: entry({ stems: "a/b/c" }), s: entry() }) };
    expect(await (await started()).apply(files)).toEqual(renames("cold/b/a cold/b/c"));
  });

  it("go back if the renaming is taken back after only the server was applied", async () => {
    const pool = await started();
    await pool.apply(after);
    const applied = lock({ a: entry(), s: entry((await systemOf(after, "s")).locked) });
    expect(await pool.apply({ ...before, ...applied })).toEqual(renames("cold/b/b cold/b/a"));
  });

  it.each(["", "delegations"])("take a pushing host's old account off them, if cut short at %j", async (until) => {
    const push = 'backup.mode = "push"';
    const pool = await started({ ...before, "a.hc": client(push) });
    const users = () => new Set([...pool.grants.values()].flatMap((all) => [...all].map((each) => each.split(" ")[0])));
    expect(users()).toEqual(new Set(["hostc-recv-a", "hostc-backup"]));
    const files = { ...after, "b.hc": client(push + from("a")) };
    await pool.apply(files, { until });
    if (until) await pool.apply(files);
    expect(users()).toEqual(new Set(["hostc-recv-b", "hostc-backup"]));
  });

  it("are not renamed over others, and that is said", async () => {
    const pool = await started();
    pool.grants.set("cold/b/b", new Set());
    const { renamings, notes } = await pool.apply(after);
    expect([renamings, notes]).toMatchObject([
      [],
      [{ name: "cold/b/a", reason: "is not renamed, since cold/b/b exists too" }],
    ]);
  });

  it("are left to the user only if the old name has a new host before the server is applied", async () => {
    const entries = lock({ a: entry(), b: entry({ stems: "a/b" }), s: entry() });
    const files = { "s.hc": server(), "a.hc": client(), "b.hc": client(), ...entries };
    const pool = await started();
    expect((await pool.plan(files)).refused).toMatchObject([
      { reason: expect.stringContaining("zfs rename cold/b/a cold/b/b") },
    ]);
    await pool.apply(after);
    expect(await pool.apply(files)).toEqual(renames());
    expect(await new Pool().apply(files)).toEqual(renames());
  });

  it("are looked for in a pool that the run imports", async () => {
    const pool = Object.assign(new Pool(), { isImported: false });
    const { refused, steps } = await pool.plan(after);
    expect([refused, steps.map(({ script }) => script.source).join("\n")]).toEqual([
      [],
      expect.stringMatching(
        /has_dataset cold\/b\/a; then zfs rename cold\/b\/a cold\/b\/b; fi\nhas_dataset cold\/b\/b \|\| zfs create/,
      ),
    ]);
  });

  it("follow both the host and the relay in zrepl's paths, under jobs that keep their names", async () => {
    const zrepl = 'backup.engine = "zrepl"';
    const entries = lock({ a: entry(), s: entry(), v: entry() });
    const old = { "a.hc": client(zrepl), "s.hc": server(), "v.hc": server(', via = "s"'), ...entries };
    const host = { "b.hc": client(zrepl + from("a")), "s.hc": server(), "v.hc": old["v.hc"], ...entries };
    const both = { "b.hc": host["b.hc"], "t.hc": server() + from("s"), "v.hc": server(', via = "t"'), ...entries };
    expect(await (await started(old, "v")).apply(both, { stem: "v" })).toEqual(
      renames("cold/b/s cold/b/t", "cold/b/t/cold/b/a cold/b/t/cold/b/b"),
    );
    const config = async (files: Record<string, string>, stem: string) =>
      textAt(await systemOf(files, stem), "/etc/zrepl/zrepl.yml");
    expect(await config(host, "s")).toMatch(/pull-a.*cold\/b\/b/s);
    const identities = await Promise.all(
      [config(old, "s"), config(host, "s"), config(host, "v")].map(async (text) => /raw:v[:\w]*/.exec(await text)?.[0]),
    );
    expect(identities).toEqual(["raw:v", expect.stringMatching(/^raw:v:\w+$/), identities[1]]);
  });

  it("wait for a certificate with the new name", async () => {
    const tls = 'backup.engine = "zrepl"\nzrepl.transport = "tls"';
    const certified = { keys: { zrepl: "x509 AAAA" } };
    const files = { "s.hc": server(), "b.hc": client(tls + from("a")), ...lock({ a: certified, s: certified }) };
    expect((await systemOf(files, "b")).keys).toMatchObject([
      { name: "zrepl-b", scripts: { make: expect.stringContaining("CN=b") } },
    ]);
    expect((await systemOf(files, "s")).deferred).toMatchObject([
      { reason: expect.stringContaining("no zrepl-b key of b") },
    ]);
  });
});
