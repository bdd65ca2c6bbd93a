import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { waitFor, whyNoMachines } from "../lab/index.ts";
import { Site } from "../support/installed.ts";
import { checkSums, dropbear, useLayout, writeSums } from "../support/own-root.ts";
import { quickLuks } from "../support/storage.ts";

const data = `
for bay in ["x", "y"] {
  disks."\${bay}" { device = "/dev/disk/by-id/virtio-\${bay}", content { type = "mdraid", name = "data" } }
}
arrays.data { level = "raid1", content { type = "filesystem", mountpoint = "/srv/data" } }
files."/srv/data/note".text = "on the array"`;

describe.skipIf(whyNoMachines())("LVM on LUKS, under a BIOS", () => {
  let site: Site;

  beforeAll(async () => {
    const disks = [{ serial: "main", size: "9G" }, ...["x", "y"].map((serial) => ({ serial, size: "128M" }))];
    site = await Site.start(
      "box",
      { firmware: "bios", disks },
      (vm) => `${dropbear(vm)}\ndisks.main.partitions.system.content.${quickLuks}\n${data}`,
    );
    useLayout(site, "lvm-on-luks");
  });
  beforeEach(({ onTestFailed }) => onTestFailed(() => site.showConsole()));
  afterAll(() => site?.vm.stop());

  it("is installed, with an array for data", async () => {
    await site.install();
    const look =
      "systemctl --failed --no-legend; findmnt -t ext4,xfs -n -r -o TARGET,FSTYPE | sort; cat /srv/data/note";
    expect(await site.vm.must(look)).toBe("/ ext4\n/srv/data ext4\n/var xfs\non the array");
    await writeSums(site.vm, "/srv", "/var", "/srv/data");
  });

  it("grows its root in place", async () => {
    site.configure("volumeGroups.system.volumes.root.size = 5GiB");
    expect((await site.subject.apply()).summary).toEqual(["update logical volume system/root", "update filesystem /"]);
    expect(Number(await site.vm.must("findmnt -n -b -o SIZE /"))).toBeGreaterThan(4.5 * 2 ** 30);
  });

  it("resumes from hibernation once it has the right passphrase", async () => {
    const { vm } = site;
    const boots = site.boots();
    await vm.must(`echo remembered > /run/memory
systemd-run --on-active=2 --timer-property=AccuracySec=1 sh -c 'echo reboot > /sys/power/disk; echo disk > /sys/power/state'`);
    await waitFor("the next boot", () => site.boots() > boots, { timeoutMs: 600_000 });
    const { env } = site.subject;
    site.subject.env = { PASS: "wrong" };
    expect((await site.run("unlock")).stderr).toContain("the passphrase is wrong");
    site.subject.env = env;
    await site.must("unlock");
    expect(await vm.must("cat /run/memory")).toBe("remembered\n");
    await checkSums(vm);
  });
});
