import { spawnSync } from "node:child_process";
import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { repository, scratch } from "../../generators/harness.ts";

/** Runs a script with these programs in place of the real ones, and with no other but sed. */
function run(script: string, words: string[], programs: Record<string, string>) {
  const record = 'echo "${0##*/} $*" >>calls';
  const files = Object.entries(programs).map(([name, body]) => [name, `#!/bin/sh\n${record}\n${body}\n`]);
  const directory = scratch({
    ...Object.fromEntries(files),
    sed: '#!/bin/sh\nPATH=/usr/bin:/bin exec sed "$@"\n',
    calls: "",
  });
  for (const name of ["sed", ...Object.keys(programs)]) chmodSync(join(directory, name), 0o755);
  const { status, stderr } = spawnSync("/bin/sh", ["-e", join(repository, "modules/storage", script), ...words], {
    cwd: directory,
    env: { PATH: directory },
    encoding: "utf8",
  });
  return { status, stderr, calls: readFileSync(join(directory, "calls"), "utf8").trimEnd().split("\n") };
}

describe("importing a pool", () => {
  const changes = (calls: string[]) => calls.filter((call) => !call.startsWith("zpool list"));
  const exported = '[ "$1" = import ]';

  it("leaves one that is there alone", () => {
    const { status, calls } = run("import-pool.sh", ["tank", "60"], { zpool: "" });
    expect([status, changes(calls)]).toEqual([0, []]);
  });

  it("waits for a slow disk", () => {
    const { status, calls } = run("import-pool.sh", ["tank", "60", "slow"], { zpool: exported, sleep: ": >slow" });
    expect([status, changes(calls)]).toEqual([0, ["sleep 2", "zpool import -N tank"]]);
  });

  it("goes on without a dead disk, and does not force", () => {
    const { status, calls } = run("import-pool.sh", ["tank", "4", "dead"], { zpool: "false", sleep: "" });
    expect([status, changes(calls)]).toEqual([1, ["sleep 2", "sleep 2", "zpool import -N tank"]]);
  });
});

it.each([
  ["a signature", "echo ext4"],
  ["a failed probe", "false"],
])("makes no random-key swap after %s", (_, wipefs) => {
  const { status, calls } = run("content/open-swap.sh", ["disk", "hostc-test"], { wipefs, cryptsetup: "", mkswap: "" });
  expect([status, calls.length]).toEqual([1, 1]);
});

describe("loading the ZFS module", () => {
  const programs = (kernel: string) => ({
    ...{ uname: `echo ${kernel}`, modinfo: "false", modprobe: "" },
    ...{ "apt-get": "", "apt-cache": "", dkms: "", systemctl: "" },
  });

  it.each([
    ["6.1.0-0-cloud-amd64", "cloud-amd64"],
    ["6.1.0-0.deb11.7-amd64", "amd64"],
    ["6.12.0+deb13-amd64", "amd64"],
    ["6.12.0+deb13+1-rt-arm64", "rt-arm64"],
  ])("installs the headers of %s and of its successors", (kernel, flavour) => {
    const { status, calls } = run("load-module.sh", [], programs(kernel));
    const installed = calls.filter((call) => call.startsWith("apt-get")).map((call) => call.split(" ").at(-1));
    expect([status, installed]).toEqual([0, [`linux-headers-${kernel}`, `linux-headers-${flavour}`]]);
  });

  it.each([
    ["apt-get", "upgrade linux-image-amd64"],
    ["modprobe", "Secure Boot"],
  ])("names the remedy when %s fails", (program, remedy) => {
    const { status, stderr } = run("load-module.sh", [], { ...programs("6.1.0-0-amd64"), [program]: "false" });
    expect([status, stderr]).toEqual([1, expect.stringContaining(remedy)]);
  });
});
