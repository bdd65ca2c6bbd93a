import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { findBase } from "../../operations/base/base.ts";
import { whyNoMachines } from "../lab/index.ts";
import { Site } from "../support/installed.ts";

describe.skipIf(whyNoMachines())("a plain raidz root that lasts", () => {
  let site: Site;

  beforeAll(async () => {
    const bays = ["a", "b", "c"];
    site = await Site.start(
      "web",
      { disks: bays.map((serial) => ({ serial, size: "6G" })) },
      (vm) => `zfsRoot { disks = force ${JSON.stringify(bays.map(vm.device))}, layout = "raidz1", encryption = "none" }
impermanence { enable = force false, save = force {}, users = force {} }`,
    );
  });
  beforeEach(({ onTestFailed }) => onTestFailed(() => site.showConsole()));
  afterAll(() => site?.vm.stop());

  it("is installed from a given base system, and boots by itself without its first disk", async () => {
    const base = await findBase("trixie", { given: undefined, builder: undefined, onProgress: console.log });
    await site.install("--base", base.directory);
    await site.vm.must("echo lasts > /stray");
    await site.reboot(["a"]);
    await site.vm.waitForSsh();
    expect(await site.vm.must("cat /stray; zpool status zroot")).toMatch(/^lasts\n.*raidz1-0 +DEGRADED/s);
    expect((await site.subject.plan()).summary).toEqual([]);
  });
});
