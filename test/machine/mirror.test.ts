import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { whyNoMachines } from "../lab/index.ts";
import { Site } from "../support/installed.ts";

describe.skipIf(whyNoMachines())("a mirrored root in LUKS, under a BIOS", () => {
  let site: Site;
  const replaced = () => `zfsRoot.disks = priority(10) ${JSON.stringify(["new", "b"].map(site.vm.device))}\n`;

  beforeAll(async () => {
    site = await Site.start(
      "web",
      { firmware: "bios", disks: ["a", "b", "new"].map((serial) => ({ serial, size: "6G" })) },
      (vm) =>
        `zfsRoot { disks = force ${JSON.stringify(["a", "b"].map(vm.device))}, encryption = "luks", swap = 64MiB }`,
    );
  });
  beforeEach(({ onTestFailed }) => onTestFailed(() => site.showConsole()));
  afterAll(() => site?.vm.stop());

  it("is installed, and boots without its first disk", async () => {
    await site.install();
    await site.vm.must("head -c 4M /dev/urandom > /srv/site/data; sha256sum /srv/site/data > /srv/site/sum");
    await site.rebootAndUnlock(["a"]);
    expect(await site.subject.plan()).toMatchObject({
      summary: [],
      deferred: expect.arrayContaining([expect.objectContaining({ name: "zroot-1" })]),
    });
  });

  it("takes a new disk in the place of the dead one", async () => {
    site.configure(replaced());
    expect((await site.subject.apply()).deferred.map(({ kind }) => kind)).toEqual(["backup"]);
    expect(await site.vm.must("zpool wait zroot; zpool status -x")).toBe("all pools are healthy\n");
  });

  it("boots from the new disk alone, even a generation from before it", async () => {
    await site.must("rollback", "--next-boot", "--yes");
    await site.rebootAndUnlock(["a", "b"]);
    expect(await site.vm.must("cat /run/hostc/booted-generation; sha256sum -c /srv/site/sum")).toBe(
      "1\n/srv/site/data: OK\n",
    );
  });

  it("keeps its root once impermanence is off, and rolls back only the system in it", async () => {
    const lasting = `${replaced()}impermanence.enable = force false\nimpermanence.save = force {}\nimpermanence.users = force {}\n`;
    site.configure(lasting);
    await site.subject.apply();
    site.configure(`${lasting}files."/etc/added".text = "x"`);
    await site.subject.apply();
    await site.must("rollback", "--yes");
    await site.vm.must("echo data > /var/lib/data; echo by hand > /etc/by-hand");
    await site.rebootAndUnlock(["a", "b"]);
    expect(await site.statuses()).toEqual(["4 untried", "3 good", "2 untried", "1 good"]);
    expect(
      await site.vm.must(
        "cat /var/lib/data; test ! -e /etc/added; test ! -e /etc/by-hand; mount -t zfs $(zfs list -H -t snapshot -o name | grep @before) /mnt; cat /mnt/etc/by-hand",
      ),
    ).toBe("data\nby hand\n");
  });
});
