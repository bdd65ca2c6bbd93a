import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Container, startContainer, whyNoContainers } from "../lab/index.ts";
import { Subject, sshFlags, writeFiles } from "../support/hostc.ts";

describe.skipIf(whyNoContainers())("a host that is renamed", () => {
  let guest: Container;
  let box: Subject;
  let entry: object;
  const source = (note: string, more = "") => `users.app {}
system.keys.test {}
files."/etc/note".text = "${note}"
${more}`;
  const from = (stem: string) => `host.renamedFrom = "${stem}"\n`;
  const lockText = () => readFileSync(join(box.folder, "hostc.lock"), "utf8");
  const entries = () => JSON.parse(lockText()).hosts;
  const storedName = async () => JSON.parse(await guest.must("cat /var/lib/hostc/state.json")).host;
  const rename = (stem: string) => {
    rmSync(join(box.folder, box.file));
    box.file = `${stem}.hc`;
  };

  beforeAll(async () => {
    guest = await startContainer();
    box = new Subject(sshFlags(guest), "a.hc");
    await box.apply(source("1", 'files."/etc/old".text = "old"'));
    await box.apply(source("2", 'files."/etc/old".text = "old"'));
    entry = entries().a;
  }, 180_000);
  afterAll(() => guest?.stop());

  it("is refused until it says so", async () => {
    rename("b");
    expect((await box.tryApply(source("2"))).stderr).toContain('set `host.renamedFrom = "a"`');
  });

  it("can be looked at before it is applied, and keeps its old name if that run is undone", async () => {
    const failing = 'health.never { command = ["/usr/bin/false"], timeout = 1s }';
    expect((await box.tryApply(source("3", from("a") + failing))).stderr).toContain("the host has undone this run\n");
    expect([await storedName(), Object.keys(entries())]).toEqual(["a", ["a"]]);
    await box.must(["generations"]);
    expect(JSON.parse((await box.run(["status"])).stdout).hosts.b).toMatchObject({ state: "up", drift: {} });
  });

  it("keeps its state and its lock entry, though the lock file was not written at first", async () => {
    const before = lockText();
    expect((await box.apply(source("2", from("a")))).summary).toEqual(["update host b", "remove file /etc/old"]);
    writeFiles(box.folder, { "hostc.lock": before });
    expect((await box.apply()).summary).toEqual([]);
    expect([await storedName(), entries()]).toEqual(["b", { b: { ...entry, values: { stems: "a/b" } } }]);
  });

  it("needs the line no more, unless the lock entry is lost", async () => {
    expect((await box.apply(source("2"))).summary).toEqual([]);
    const kept = lockText();
    rmSync(join(box.folder, "hostc.lock"));
    expect((await box.tryApply()).refused).toMatchObject([{ reason: expect.stringContaining('renamedFrom = "a"') }]);
    writeFiles(box.folder, { "hostc.lock": kept });
  });

  it("rolls back to a generation of its old name, and stays renamed", async () => {
    await box.must(["rollback", "--yes", "--to", "1"]);
    expect([await guest.must("cat /etc/note /etc/old"), await storedName()]).toEqual(["1old", "b"]);
    expect((await box.apply()).summary).not.toContain("update host b");
  });

  it("is renamed again, and back", async () => {
    rename("c");
    expect((await box.apply(source("2", from("b")))).summary).toEqual(["update host c"]);
    rename("a");
    await box.apply(source("2", from("c")));
    expect([await storedName(), entries()]).toEqual(["a", { a: { ...entry, values: { stems: "a/b/c/a" } } }]);
  });

  it("is not mistaken for the host that has taken its old name", async () => {
    rename("b");
    writeFiles(box.folder, {
      "a.hc": "",
      "hostc.lock": JSON.stringify({ format: 1, hosts: { b: { values: { stems: "a/b" } } } }),
    });
    expect((await box.tryApply(source("2"))).stderr).toContain("is the host `a`, not `b`");
  });
});
