import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Container, startContainer, whyNoContainers } from "../lab/index.ts";
import { Subject, sshFlags } from "../support/hostc.ts";

describe.skipIf(whyNoContainers())("a file that names a unit which the host lacks", () => {
  let guest: Container;
  let box: Subject;
  // With these, no plan can tell which packages there will be.
  const newSources = 'files."/etc/apt/sources.list.d/new.list".text = ""';
  const misspelt = 'files."/etc/site.conf" { text = "a", restart = ["ngnix"], reload = ["ngnix2"] }\n';

  beforeAll(async () => {
    guest = await startContainer({ release: "trixie" });
    box = new Subject(sshFlags(guest));
  });
  afterAll(() => guest?.stop());

  it("leaves the config beside a new package, with no restart", async () => {
    const first = await box.apply(misspelt);
    expect(first.notes.map(({ name }) => name)).toEqual(["ngnix.service", "ngnix2.service"]);
    const { summary } = await box.apply('packages = ["htop"]');
    expect(summary).toEqual(["create package htop", "remove file /etc/site.conf"]);
    expect(await guest.must("ls -A /var/lib/hostc/pending")).toBe("");
  });

  it("is no obstacle after a run that failed, whose error begins with apt's cause", async () => {
    const { stderr } = await box.tryApply(`${misspelt}packages = ["htop", "no-such-package"]\n${newSources}`);
    expect(stderr).toMatch(/cannot download no-such-package on \S+\n +E: Unable to locate package no-such-package\n/);
    expect((await box.apply('packages = ["htop", "hello"]')).summary).toEqual(["create package hello"]);
  });

  it("may be turned off, whether or not a new package brings it", async () => {
    const off = 'systemd.timers.sanoid.enable = false\npackages = ["htop", "hello", "sl"]';
    await box.apply(off);
    await box.apply(`${off}\npackages = ["sanoid"]`);
    expect((await guest.run("systemctl is-enabled sanoid.timer")).stdout).toBe("disabled\n");
  });
});
