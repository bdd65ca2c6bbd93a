import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { whyNoMachines } from "../lab/index.ts";
import { Site } from "../support/installed.ts";
import { checkSums, dropbear, useLayout, writeSums } from "../support/own-root.ts";
import { quickLuks } from "../support/storage.ts";

describe.skipIf(whyNoMachines())("mirrored system disks without ZFS, under UEFI", () => {
  let site: Site;
  const configure = (more: string) =>
    site.configure(
      `${dropbear(site.vm)}\narrays.system { formatArgs = ["--assume-clean"], content.${quickLuks} }\n${more}`,
    );
  const replaced = () => `disks.a.device = "${site.vm.device("new")}"\n`;

  beforeAll(async () => {
    const disks = ["a", "b", "new"].map((serial) => ({ serial, size: "4G", sectorSize: 4096 }));
    site = await Site.start("box", { disks }, () => "");
    useLayout(site, "luks-on-mdadm");
  });
  beforeEach(({ onTestFailed }) => onTestFailed(() => site.showConsole()));
  afterAll(() => site?.vm.stop());

  it("installs LUKS on mdadm afresh over an install that failed half way", async () => {
    configure('tasks.fail { stage = "apt", needs = "chroot", unless = "false", run = "touch /left-over; false" }');
    expect((await site.run("install", "--yes")).stderr).toContain("cannot run task fail");
    configure("");
    await site.install();
    expect(await site.vm.must("test ! -e /left-over; lsblk -s -n -r -o TYPE /dev/mapper/root | xargs")).toBe(
      "crypt raid1 part disk part disk\n",
    );
    await writeSums(site.vm, "/srv");
  });

  it("refuses a root that is not the one it runs from", async () => {
    configure('arrays.system.uuid = "00000000-0000-4000-8000-000000000000"');
    const { refused } = await site.subject.tryApply();
    expect(refused.map(({ kind, name }) => `${kind} ${name}`)).toEqual([
      "array system",
      "array system",
      "filesystem /",
    ]);
  });

  it("falls back from boot settings that cannot come up", async () => {
    configure('boot.kernelParams = ["rdinit=/nonexistent", "root=/dev/nonexistent"]');
    expect((await site.subject.apply()).summary).toContain("update boot files on each ESP");
    const boots = site.boots();
    await site.rebootAndUnlock();
    expect(site.boots() - boots).toBe(2);
    expect((await site.subject.plan()).notes).toEqual([expect.objectContaining({ kind: "boot files" })]);
    configure("");
    await site.subject.apply();
  });

  it("boots without its first disk, takes a new one, and boots from that alone after a rollback", async () => {
    await site.rebootAndUnlock(["a"]);
    configure(replaced());
    expect((await site.subject.apply()).deferred).toEqual([]);
    expect(await site.vm.must("mdadm --wait /dev/md/system || :; cat /proc/mdstat")).toContain("[UU]");
    await site.must("rollback", "--yes");
    await site.rebootAndUnlock(["a", "b"]);
    await checkSums(site.vm);
  });

  it("is installed again as btrfs, which boots without a disk", async () => {
    await site.rebootAndUnlock(["a"]);
    useLayout(site, "btrfs");
    site.configure(replaced());
    site.vm.setNextBoot({ from: "disks", without: ["a"] });
    await site.must("install", "--yes");
    await site.vm.waitForSsh();
    await writeSums(site.vm, "/srv", "/home", "/var/log");
    await site.reboot(["a", "new"]);
    await site.vm.waitForSsh();
    await checkSums(site.vm);
    expect(await site.vm.must("findmnt -t btrfs -n -r -o TARGET,FSROOT | sort")).toBe(
      "/ /root\n/home /home\n/var/log /log\n",
    );
    expect((await site.subject.plan()).summary).toEqual([]);
  });
});
