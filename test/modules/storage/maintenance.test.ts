import { spawnSync } from "node:child_process";
import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { repository, scratch, systemOf, textAt } from "../../generators/harness.ts";
import { reportsOf } from "../../generators/storage/mistakes.ts";

const script = (name: string) => readFileSync(join(repository, "modules/storage", name), "utf8");

/** A shell in a directory of these files, of which `program` stands in for the real one. */
function shellWith(program: string, files: Record<string, string>) {
  const cwd = scratch(files);
  chmodSync(join(cwd, program), 0o755);
  const env = { PATH: `${cwd}:/usr/bin:/bin` };
  return (command: string) => spawnSync("sh", ["-ec", command], { cwd, env, encoding: "utf8" });
}

it("gives each pool its timers, unless they are turned off", () => {
  const system = systemOf('pools.a {}\npools.b { scrub = "weekly", trim = null }');
  const timers = system.units.map(({ name }) => name).filter((name) => name.endsWith(".timer"));
  expect(timers.sort()).toEqual(["hostc-scrub-a.timer", "hostc-scrub-b.timer", "hostc-trim-a.timer"]);
  expect(textAt(system, "/etc/systemd/system/hostc-scrub-b.timer")).toContain("OnCalendar=weekly\n");
});

it("passes over a pool that is not there, and still has work for it", () => {
  const [task] = systemOf("pools.tank {}").tasks.filter(({ name }) => name === "maintenance-tank");
  const run = shellWith("zfs", { zfs: "#!/bin/sh\nexit 1" });
  expect([run(task.unless).status, run(task.run).status, task.unverified]).toEqual([1, 0, true]);
});

it("reports mistakes", async () => {
  const mistakes = [
    'pools.a.scrub = "montly"',
    'pools.a.trim = "0 3 * * *"',
    "zfs.arcMax = 1GiB",
    "pools.a {}\nzfs.arcMax = 63MiB",
    "pools.a {}\nzfs.arcMax = 100%",
    "pools.a {}\nzfs.arcMax = 4096",
    'pools.a {}\ndatasets.a.properties."org.debian:periodic-scrub" = "enable"',
  ];
  await expect(reportsOf(mistakes)).toMatchFileSnapshot("golden/maintenance.txt");
});

it.each([
  ["cannot trim: no devices in pool support trim operations", 0],
  ["cannot trim 'a': currently trimming\ncannot trim 'b': currently trimming", 0],
  ["cannot scrub tank: currently scrubbing; use 'zpool scrub -s' to cancel scrub", 0],
  ["cannot scrub tank: currently resilvering", 0],
  ["cannot trim 'a': currently trimming\ncannot trim 'b': no such device in pool", 1],
  ["cannot open 'tank': no such pool", 1],
  ["", 1],
])("ends after zpool's complaint %j with %i", (said, status) => {
  const run = shellWith("zpool", { zpool: "#!/bin/sh\ncat said >&2; exit 1", said, job: script("maintain-pool.sh") });
  expect(run("sh job trim tank").status).toBe(status);
});

describe("the ARC limit", () => {
  const GiB = 2 ** 30;
  // Every write to a parameter is followed by the rules of OpenZFS's arc_tuning_update, on a machine with 32 GiB.
  const tee = `#!/bin/sh
cat >"$1"
{ read -r _ _ min; read -r _ _ max; } <arcstats
low=$(cat zfs_arc_min) high=$(cat zfs_arc_max)
if [ "$low" -ge ${GiB / 32} ] && [ "$low" -le "$max" ]; then min=$low; fi
if [ "$high" -ge ${GiB / 16} ] && [ "$high" -lt ${32 * GiB} ] && [ "$high" -gt "$min" ]; then max=$high; fi
printf 'c_min 4 %s\\nc_max 4 %s\\n' "$min" "$max" >arcstats`;
  const untouched = `c_min 4 ${GiB}\nc_max 4 ${16 * GiB}\n`;
  const machine = () =>
    shellWith("tee", {
      ...{ tee, arcstats: untouched, zfs_arc_min: "0\n", zfs_arc_max: "0\n", meminfo: "MemTotal: 33554432 kB\n" },
      arc: script("arc-limit.sh").replace(/\/sys\/module\/zfs\/parameters|\/proc(\/spl\/kstat\/zfs)?|\/run/g, "."),
    });

  it.each([
    [`${4 * GiB}`, 4 * GiB],
    [`${GiB / 4}`, GiB / 4],
    ["75%", 24 * GiB],
  ])("takes effect at %s, and goes back", (limit, bytes) => {
    const run = machine();
    expect(run(`sh arc set ${GiB / 2}; sh arc set ${limit}; cat arcstats`).stdout).toContain(`c_max 4 ${bytes}\n`);
    expect(run("sh arc restore; cat arcstats zfs_arc_min zfs_arc_max").stdout).toBe(`${untouched}0\n0\n`);
  });

  it("refuses more than the machine has", () => {
    expect(machine()(`sh arc set ${32 * GiB}`)).toMatchObject({ status: 1, stderr: expect.stringContaining("memory") });
  });
});
