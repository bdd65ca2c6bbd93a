import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { whyNoMachines } from "../lab/index.ts";
import { startInstalled } from "../support/checkpoint.ts";
import type { Site } from "../support/installed.ts";
import { expectNewestAfterLateUnlock, expectToSurviveFullPool, Owner } from "../support/owner.ts";
import { firstRelease } from "../support/release.ts";

const packages = ["intel-microcode", "amd64-microcode", "apparmor", "linux-sysctl-defaults"];

describe.skipIf(whyNoMachines())("a host that the first release installed", () => {
  let site: Site;
  let owner: Owner;

  beforeAll(async () => {
    site = await startInstalled({ release: firstRelease, packages, network: {} });
    owner = new Owner(site);
  });
  beforeEach(({ onTestFailed }) => onTestFailed(() => site.showConsole()));
  afterAll(() => site?.vm.stop());

  it("is brought up to date by an apply, with its data", async () => {
    await site.vm.must("echo page >/srv/site/index.html");
    const { summary } = await owner.apply();
    expect(summary).toEqual(expect.arrayContaining(packages.map((name) => `create package ${name}`)));
    expect(await site.vm.must("cat /srv/site/index.html /etc/default/locale")).toBe("page\nLANG=C.UTF-8\n");
    expect((await site.subject.plan()).summary).toEqual([]);
  });

  it("runs the newest generation with today's key, however late it is unlocked", async () => {
    await owner.rotateKey({ paths: 'impermanence.keep.directories = ["/opt/db"]' });
    await expectNewestAfterLateUnlock(owner);
    // Its new boot files had their try while nobody was there.
    expect(await owner.problems()).toEqual([expect.stringMatching(/^warning boot: .*the next boot tries again/)]);
  });

  it("boots on a full pool, says so, and takes an apply", async () => {
    await expectToSurviveFullPool(owner);
    expect(await owner.problems()).toEqual([]);
  });

  it("boots the generation that the release made, with today's key and paths, on a lease of a /32", async () => {
    await site.vm.network.setDhcp({ hostRoute: true });
    await site.must("rollback", "--yes", "--to", "1", "--next-boot");
    await site.reboot();
    await owner.expectKeys("initramfs");
    await owner.unlock();
    await owner.expectKeys("sshd");
    expect(
      await site.vm.must(
        "cat /run/hostc/booted-generation /opt/db/rows /srv/site/index.html; systemctl --failed --no-legend",
      ),
    ).toBe("1\nrow\npage\n");
  });
});
