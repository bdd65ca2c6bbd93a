import { spawnSync } from "node:child_process";
import { chmodSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { repository, scratch } from "../../generators/harness.ts";
import { missingTool } from "../../lab/index.ts";

const seconds = (time: string) => Date.parse(`${time}Z`) / 1000;

// Each prints a file of the test's, in the format of the real program.
const standIns = {
  zpool: 'case $1 in list) cat list ;; status) cat "status $2" ;; esac',
  zfs: `if [ "$1" = get ]; then echo ${seconds("2026-01-01T00:00")}; exit; fi
for name; do :; done
[ "$name" != p/broken ] || { echo "cannot open '$name': pool I/O is currently suspended" >&2; exit 1; }
cat "snapshots \${name##*/}" 2>/dev/null || { echo "cannot open '$name': dataset does not exist" >&2; exit 1; }`,
  date: 'if [ "$*" = +%s ]; then cat now; else exec /bin/date "$@"; fi',
  pgrep: 'for pattern; do :; done; grep -E "$pattern" processes | sed "s/^/77 /"',
};

/** A host whose memory lasts from one run to the next. A run gives its samples, by name and labels. */
function host(watched: string) {
  const programs = Object.entries(standIns).map(([name, body]) => [`bin/${name}`, `#!/bin/sh\n${body}\n`] as const);
  const cwd = scratch({ ...Object.fromEntries(programs), watched, list: "", processes: "", "memory/.keep": "" });
  for (const [name] of programs) chmodSync(join(cwd, name), 0o755);
  return (now: string, files: Record<string, string> = {}) => {
    for (const [name, text] of Object.entries({ ...files, now: `${seconds(now)}` }))
      writeFileSync(join(cwd, name), text);
    const script = join(repository, "modules/monitoring/metrics.sh");
    const env = { PATH: `${cwd}/bin:/usr/bin:/bin`, TZ: "UTC" };
    const { status, stderr } = spawnSync("sh", [script, "./watched", "memory", "out"], { cwd, env, encoding: "utf8" });
    expect(status, stderr).toBe(0);
    const samples = readFileSync(join(cwd, "out"), "utf8").matchAll(/^hostc_(.*) (\d+)$/gm);
    return Object.fromEntries([...samples].map(([, name, value]) => [name, Number(value)]));
  };
}

describe("pools", () => {
  const status = (scan: string, errors = "No known data errors") =>
    `  pool: p\n state: ONLINE\n${scan && `  scan: ${scan}\n`}config:\n\n\tNAME STATE READ WRITE CKSUM\n\nerrors: ${errors}\n`;
  const list = "p\tONLINE\t1000\t850\t11\n";
  const scrubbed = 'pool_scrub_timestamp_seconds{pool="p"}';

  it("have their health and size, and one that is declared must be there", () => {
    const samples = host("pool 'my pool' scrubbed\npool my unscrubbed\n")("2026-03-01T00:00", {
      list: "my pool\tDEGRADED\t1000\t850\t11\ndead\tUNAVAIL\t-\t-\t12\n",
      "status my pool": status("", "2 data errors, use '-v' for a list"),
    });
    expect(samples).toEqual({
      'pool_online{pool="my pool"}': 0,
      'pool_online{pool="dead"}': 0,
      'pool_online{pool="my"}': 0,
      'pool_size_bytes{pool="my pool"}': 1000,
      'pool_allocated_bytes{pool="my pool"}': 850,
      'pool_data_errors{pool="my pool"}': 2,
      'pool_scrubbing{pool="my pool"}': 0,
      'pool_scrub_timestamp_seconds{pool="my pool"}': seconds("2026-01-01T00:00"),
      'pool_scrub_exempt{pool="my"}': 1,
      metrics_errors: 0,
      metrics_timestamp_seconds: seconds("2026-03-01T00:00"),
    });
  });

  it.each([
    ["resilvered 2G in 00:01:00 with 0 errors on Mon Mar  9 07:10:00 2026", 0],
    ["scrub canceled on Mon Mar  9 07:10:00 2026", 0],
    ["scrub paused since Mon Mar  9 07:10:00 2026\n\tscrub started on Mon Mar  9 01:00:00 2026", 0],
    ["scrub in progress since Mon Mar  9 07:10:00 2026\n\t1G / 2G scanned at 9M/s, 0B / 2G issued", 1],
  ])("keep their last scrub through `%s`", (scan, running) => {
    const run = host("pool p scrubbed\n");
    const finished = status("scrub repaired 1.50M in 2 days 01:00:00 with 0 errors on Sun Mar  8 07:10:00 2026");
    const expected = { 'pool_online{pool="p"}': 1, [scrubbed]: seconds("2026-03-08T07:10") };
    expect(run("2026-03-08T08:00", { list, "status p": finished })).toMatchObject(expected);
    expect(run("2026-03-10T00:00", { "status p": status(scan) })).toMatchObject({
      ...expected,
      'pool_scrubbing{pool="p"}': running,
    });
  });

  it("count from when they were first seen, if a resilver hides the scrub", () => {
    const run = host("");
    run("2026-03-10T00:00", { list, "status p": status("resilver in progress since Mon Mar  9 07:10:00 2026") });
    expect(run("2026-03-20T00:00")[scrubbed]).toBe(seconds("2026-03-10T00:00"));
  });

  it("count as an error when their status cannot be read", () => {
    expect(host("")("2026-03-10T00:00", { list })).toMatchObject({ 'pool_online{pool="p"}': 1, metrics_errors: 1 });
  });
});

describe.skipIf(missingTool("systemd-analyze"))("a replica", () => {
  const metric = (name: string) => `backup_${name}_timestamp_seconds{source="web",dataset="t/a b",replica="p/a b"}`;
  const edge = (runs: string) => `backup web 't/a b' 'p/a b' 4500 72000 ${runs}\n`;
  const snapshots = { "snapshots a b": `${seconds("2026-03-06T02:00")}\n${seconds("2026-03-05T02:00")}\n` };

  it.each([
    ["02:30 ''", "2026-03-07T02:30"],
    ["hourly ''", "2026-03-06T04:00"],
    ["'Mon..Fri 02:30' ''", "2026-03-09T02:30"],
    ["02:30 Asia/Tokyo", "2026-03-06T17:30"],
    ["02:30 '' 05:00 ''", "2026-03-07T05:00"],
    ["02:30 '' 03:00 ''", "2026-03-08T03:00"],
    ["2020-01-01 ''", "2026-03-06T03:15"],
  ])("with the runs %s is due at %s", (runs, due) => {
    expect(host(edge(runs))("2026-03-06T03:00", snapshots)).toMatchObject({
      [metric("snapshot")]: seconds("2026-03-06T02:00"),
      [metric("due")]: seconds(due),
      [metric("deadline")]: seconds(due) + 7200,
      metrics_errors: 0,
    });
  });

  it("that never came is due from when it was first watched", () => {
    const run = host(edge("02:30 ''"));
    run("2026-03-06T12:00");
    const samples = run("2026-03-20T00:00");
    expect(samples).toMatchObject({ [metric("due")]: seconds("2026-03-07T02:30"), metrics_errors: 0 });
    expect(samples[metric("snapshot")]).toBeUndefined();
  });

  it.each([
    ["zfs receive -u -s p/a b", 72000],
    ["/usr/sbin/zfs recv -s p/a b@zrepl_20260306", 72000],
    ["zfs receive -u -s p/a b/child", 7200],
    ["less zfs receive p/a b", 7200],
  ])("while `%s` runs may be %i s late", (command, allowed) => {
    const samples = host(edge("02:30 ''"))("2026-03-07T06:00", { ...snapshots, processes: `${command}\n` });
    expect(samples[metric("deadline")]).toBe(seconds("2026-03-07T02:30") + allowed);
  });

  it("that cannot be judged is counted, and hides no other", () => {
    const watched = `backup a b p/broken 0 1 daily ''\nbackup a b p/c 0 1 nonsense ''\n${edge("daily ''")}`;
    const samples = host(watched)("2026-03-06T03:00", snapshots);
    expect(samples.metrics_errors).toBe(2);
    expect(Object.keys(samples).filter((name) => name.includes("deadline"))).toEqual([metric("deadline")]);
  });
});
