// The real planner and scripts of persisted paths, on real mounts and beside real services. Two tmpfs stand in for the
// datasets, and a boot is the initramfs's own mounting, run by busybox after all that is not persisted has been erased.
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { changesOf } from "../../applier/plan/plan.ts";
import { Planner } from "../../applier/plan/planner.ts";
import { persisted } from "../../applier/resources/persisted/persisted.ts";
import { emptyState } from "../../applier/state/state.ts";
import { asset } from "../../target/assets.ts";
import { connect } from "../../target/connect.ts";
import type { Session } from "../../target/session.ts";
import { type Container, quote, startContainer, whyNoContainers } from "../lab/index.ts";
import { repository } from "../support/hostc.ts";

const [keep, save] = ["/persist", "/persist/save"];
type Wanted = Record<string, string>;

const dataset = "/t/a/b/data set";
const unmountAll = `while place=$(findmnt -rno TARGET | grep -E '^(/persist(/save)?)?/t(/|$)' | tail -n 1) && [ -n "$place" ]; do
  umount -l "$(printf %b "$place")" || umount -l /t; done; rm -rf /t`;
const mountDataset = `mkdir -p '${dataset}'; mount --bind /mnt '${dataset}'`;
const within = (path: string, other: string) => `${path}/`.startsWith(`${other}/`);
const depthIn = (wanted: Wanted, path: string) => Object.keys(wanted).filter((each) => within(path, each)).length;

describe.skipIf(whyNoContainers())("persisted paths", () => {
  let host: Container;
  let session: Session;
  const ending = new AbortController();

  beforeAll(async () => {
    host = await startContainer({ packages: ["rsync"] });
    await host.must("apt-get update -q; apt-get install -qy rsync busybox");
    await host.must("cat >/today.sh", { input: readFileSync(`${repository}modules/boot/initramfs/today.sh`, "utf8") });
    const endpoint = { host: host.alias, user: "root", port: null, configFile: host.sshConfig, options: [] };
    ({ session } = await connect({ type: "ssh", endpoint }, ending.signal));
  });
  afterAll(async () => {
    ending.abort();
    await host?.stop();
  });
  const reset = () =>
    host.must(`${unmountAll}; umount -R -l /persist /mnt 2>/dev/null || :; mkdir -p /persist; mount -t tmpfs tmpfs /mnt
mount -t tmpfs -o size=8m tmpfs /persist; mkdir -p /persist/save /persist/hostc/boot; mount -t tmpfs -o size=8m tmpfs /persist/save
touch /persist/hostc/boot/today.id; ${mountDataset}`);
  beforeEach(reset);

  /** The initramfs's mounts stand alone. Those that systemd makes are peers of the stores, and show in them. */
  const boot = (bySystemd = false) =>
    host.must(`umount -R -l /run/hostc/moving 2>/dev/null || :; ${unmountAll}
for group in /sys/fs/cgroup/*.slice/*/ /sys/fs/cgroup/user.slice/*/*/; do echo 0 2>/dev/null >"$group/cgroup.freeze" || :; done
mount --make-r${bySystemd ? "shared" : "private"} /persist
busybox sh -c '. /today.sh; rootmnt= has_save=yes; mount_persisted'; mount --make-rshared /; ${mountDataset}`);

  async function plan(wanted: Wanted, keepsUnitState = false) {
    const entries = Object.keys(wanted)
      .sort()
      .map((path) => {
        const kind = path.endsWith(".txt") ? "file" : "directory";
        return { path, source: wanted[path] + path, kind, mode: "0755", owner: "root", group: null };
      });
    const system = { persisted: entries, zfsRoot: { keepsUnitState }, datasets: [], filesystems: [], btrfs: [] };
    const probe = { session, system, machine: { level: "running" }, scope: "host", state: emptyState() };
    const planner = new Planner(probe.machine, new Set());
    persisted.plan(await persisted.probe(probe), probe, planner);
    return planner.finish();
  }

  /** With `cut`, the run is killed before that many of the commands that change something. */
  async function tryApply(wanted: Wanted, { cut = 0, keepsUnitState = false } = {}) {
    const { steps, refused } = await plan(wanted, keepsUnitState);
    expect(refused).toEqual([]);
    const traps = ["rsync", "mount", "umount", "mv", "rm"].map(
      (name) =>
        `${name}() { echo >>/run/count; [ $(wc -l </run/count) != ${cut} ] || kill -KILL 0; command ${name} "$@"; }`,
    );
    const script = [
      "root=''; : >/run/count",
      ...["target/shell/library.sh", ...persisted.library].map(asset),
      ...(cut > 0 ? traps : []),
      ...steps.map(({ script }) => `(\nset -e\n${script.source}\n)\n[ $? = 0 ] || exit 1`),
    ];
    return host.run("cat >/run/steps; setsid -w sh /run/steps", { input: script.join("\n") });
  }

  async function apply(wanted: Wanted, options = {}) {
    const { status, stderr } = await tryApply(wanted, options);
    expect(status, stderr).toBe(0);
    expect((await plan(wanted, options.keepsUnitState)).steps.map(({ label }) => label)).toEqual([]);
  }

  it("widens over a kept path and a dataset, narrows again, and keeps owners", async () => {
    await apply({ "/t/a/app": keep });
    await host.must(
      `echo kept >/t/a/app/db; chown -R tester /t/a/app; chmod 750 /t/a/app; echo photo >'${dataset}/p'; echo loose >/t/a/x`,
    );
    const look = `cat /t/a/app/db '${dataset}/p'; stat -c '%U %a' /t/a/app`;
    await apply({ "/t/a": save });
    expect(await host.must(`${look}; cat /persist/save/t/a/app/db /t/a/x`)).toBe(
      "kept\nphoto\ntester 750\nkept\nloose\n",
    );
    await boot();
    await apply({ "/t/a/app": keep });
    await boot();
    expect(await host.must(`${look}; ls -A /persist/save/t/a/app`)).toBe("kept\nphoto\ntester 750\n");
  });

  it.each([false, true])("leaves a program's own mount within a path alone (peers: %s)", async (bySystemd) => {
    await apply({ "/t/engine": keep });
    await boot(bySystemd);
    await host.must(
      "mkdir /t/engine/layers; echo data >/t/engine/layers/a; mount --bind /t/engine/layers /t/engine/layers",
    );
    expect((await plan({ "/t/engine": keep })).steps).toEqual([]);
    await apply({ "/t/engine": keep, "/t/other": keep });
    expect(await host.must("mountpoint -q /t/engine/layers; cut -f 3 /persist/hostc/persisted")).toBe(
      "/t/engine\n/t/other\n",
    );
    await apply({ "/t/engine": keep, "/t/engine/layers": save });
    await boot();
    expect(await host.must("cat /t/engine/layers/a /persist/save/t/engine/layers/a")).toBe("data\ndata\n");
  });

  it("lists the nested paths of a host that has no table", async () => {
    const nested = { "/t/a": keep, "/t/a/app": keep };
    await apply(nested);
    await host.must("echo data >/t/a/app/db; rm /persist/hostc/persisted");
    await apply(nested);
    expect(await host.must("cut -f 3 /persist/hostc/persisted; cat /t/a/app/db")).toBe("/t/a\n/t/a/app\ndata\n");
  });

  it("takes the present data after a copy that ran out of room", async () => {
    await host.must("mkdir /t/db; echo stale >/t/db/a; head -c 12M /dev/urandom >/t/db/big");
    expect((await tryApply({ "/t/db": keep })).stderr).toContain("No space left");
    await host.must("echo fresh >/t/db/a; mount -o remount,size=40m /persist");
    await apply({ "/t/db": keep });
    await boot();
    expect(await host.must("cat /t/db/a; stat -c %s /t/db/big")).toBe("fresh\n12582912\n");
  });

  it("sets aside what it finds in a store and did not put there", async () => {
    await host.must("mkdir -p /t/db /persist/t/db; echo present >/t/db/a; echo unknown >/persist/t/db/a");
    await apply({ "/t/db": keep });
    expect(await host.must("cat /t/db/a /persist/hostc/set-aside/*/t/db/a")).toBe("present\nunknown\n");
  });

  it("follows the link that an earlier release left for a moved path, and does not write through it", async () => {
    await host.must(`mkdir -p /persist/t /persist/save/t/old /t/old; echo data >/persist/save/t/old/a
ln -s /persist/save/t/old /persist/t/old; mount --bind /persist/save/t/old /t/old`);
    await apply({ "/t/old": keep });
    await boot();
    expect(await host.must("test ! -L /persist/t/old; cat /t/old/a /persist/t/old/a")).toBe("data\ndata\n");
  });

  it("moves a single file between stores, and into its directory", async () => {
    await host.must("mkdir /t/f; echo one >/t/f/a.txt");
    for (const wanted of [{ "/t/f/a.txt": keep }, { "/t/f/a.txt": save }, { "/t/f": keep }, { "/t/f/a.txt": save }]) {
      await apply(wanted);
      await host.must("echo more >>/t/f/a.txt");
      await boot();
    }
    expect(await host.must("cat /t/f/a.txt")).toBe("one\nmore\nmore\nmore\nmore\n");
  });

  it("loses no record of a service that holds its file open, or of one that opens it for each", async () => {
    await host.must(`mkdir /t/log
systemd-run -q --unit brief sh -c 'n=0; while :; do n=$((n + 1)); echo $n >>/t/log/brief && echo $n >>/run/brief; sleep 0.002; done'
cat >/etc/systemd/system/open.service <<'UNIT'
[Service]
ExecStart=sh -c 'exec 3>>/t/log/open; while :; do echo x >&3; echo x >>/run/open; sleep 0.002; done'
UNIT
systemctl daemon-reload; systemctl start open`);
    for (const wanted of [{ "/t/log": keep }, { "/t": save }, { "/t/log": keep }]) await apply(wanted);
    await host.must("systemctl is-active open; systemctl stop open; systemctl stop brief || :");
    await boot();
    const counts = await host.must(
      "grep -vxFf /t/log/brief /run/brief | wc -l; wc -l </run/brief; wc -l </run/open; wc -l </t/log/open",
    );
    const [lost, brief, acknowledged, there] = counts.trim().split("\n").map(Number);
    expect(lost).toBe(0);
    expect(Math.min(brief, acknowledged)).toBeGreaterThan(10);
    expect(there).toBeGreaterThanOrEqual(acknowledged);
  });

  it("keeps the state directory of a packaged unit", async () => {
    await host.must(`printf '[Service]\\nType=exec\\nStateDirectory=shop\\nExecStart=sleep infinity\\n' >/usr/lib/systemd/system/shop.service
systemctl daemon-reload; systemctl start shop; echo order >/var/lib/shop/a`);
    expect(changesOf(await plan({}, true))).toMatchObject([{ name: "/var/lib/shop" }]);
    await apply({}, { keepsUnitState: true });
    expect(await host.must("cat /persist/var/lib/shop/a; systemctl stop shop; umount /var/lib/shop")).toBe("order\n");
  });

  const places = ["/t", "/t/a", "/t/a/b", "/t/a/b/c", "/t/a/d", "/t/e [*] \\x"];
  const round = fc.record({
    stores: fc.array(fc.constantFrom(null, null, keep, save), { minLength: 6, maxLength: 6 }),
    cut: fc.oneof(fc.constant(0), fc.integer({ min: 1, max: 40 })),
    reboot: fc.boolean(),
  });

  it.each([1, 2, 3])("keeps every file through random changes, cuts and boots (seed %i)", async (seed) => {
    /** Those that lie in a store, with the number of lines that each must have. */
    const durable = new Map<string, number>();
    const rounds = fc.sample(round, { seed, numRuns: 10 });
    let story = "";
    const linesOf = async (files: string[]) =>
      (await host.must(files.map((file) => `cat ${quote(file)} 2>/dev/null | wc -l`).join("\n")))
        .trim()
        .split("\n")
        .map(Number);
    for (const [i, { stores, cut, reboot }] of rounds.entries()) {
      const wanted = Object.fromEntries(places.flatMap((place, n) => (stores[n] ? [[place, stores[n]]] : [])));
      const isWanted = (file: string) =>
        within(file, dataset) || Object.keys(wanted).some((each) => within(file, each));
      story += `\n${JSON.stringify({ wanted, cut, reboot })}`;
      if (cut > 0 && (await tryApply(wanted, { cut })).status !== 0) await boot();
      await apply(wanted);
      // systemd itself would mount the wrong one of three that lie in each other.
      if (reboot) await boot(seed === 3 && Object.keys(wanted).every((path) => depthIn(wanted, path) < 3));
      const due = [...durable.keys()].filter(isWanted);
      const counts = await linesOf(due);
      expect(
        due.filter((file, n) => counts[n] !== durable.get(file)),
        story,
      ).toEqual([]);
      const written = [...places, dataset].flatMap((place) => [`${place}/log`, `${place}/round-${i}`]).filter(isWanted);
      await host.must(
        written.map((file) => `mkdir -p "$(dirname ${quote(file)})"; echo x >>${quote(file)}`).join("\n"),
      );
      for (const file of written) durable.set(file, (durable.get(file) ?? 0) + 1);
      // Each lies in the store of the nearest path, which is what decides whether it is backed up.
      const stored = written.flatMap((file) => {
        const home = Object.keys(wanted).findLast((each) => within(file, each));
        return within(file, dataset) ? [] : [[wanted[home] + file, durable.get(file)]];
      });
      if (stored.length > 0)
        expect(await linesOf(stored.map(([file]) => file)), story).toEqual(stored.map(([, count]) => count));
    }
  });
});
