import { cpSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { startVm, type Vm, whyNoMachines } from "../lab/index.ts";
import { repository, Subject, sshFlags, writeFiles } from "../support/hostc.ts";

describe.skipIf(whyNoMachines())("hosts/vault.hc on a stock Debian", () => {
  let vm: Vm;
  let vault: Subject;
  const more = (source: string) => writeFiles(vault.folder, { "more.hc": source });
  const fingerprint = (serial: string) =>
    vm.must(`d=${vm.device(serial)}; { head -c 8M $d; tail -c 2M $d; } | sha256sum`);
  const extraDisk = `disks.extra {
  device = "/dev/disk/by-id/virtio-extra"
  partitions.plain { size = 200MiB, content { type = "filesystem", format = "ext4", mountpoint = "/srv/plain" } }
  partitions.locked {
    size = 100%
    content {
      type = "luks", name = "locked", passphrase = secret("env:PASS")
      formatArgs = ["--pbkdf", "pbkdf2", "--pbkdf-force-iterations", "1000"]
      content { type = "filesystem", format = "ext4", mountpoint = "/srv/locked" }
    }
  }
}
files."/srv/locked/readme".text = "inside"
datasets."cold/private" { mountpoint = "/srv/private", encryption.passphrase = secret("env:PASS") }
`;

  beforeAll(async () => {
    const disks = ["cold-a", "cold-b", "extra"].map((serial) => ({
      serial,
      size: "2G",
      sectorSize: serial === "extra" ? 4096 : 512,
    }));
    vm = await startVm({ disks, packages: ["zfs-zed", "cryptsetup", "systemd-cryptsetup"] });
    vault = new Subject([...sshFlags(vm, "tester"), "--with", "more.hc"], "hosts/vault.hc");
    cpSync(join(repository, "hosts"), join(vault.folder, "hosts"), { recursive: true });
    more("");
  });
  afterAll(() => vm?.stop());

  it.each([
    ["a filesystem", "mkfs.ext4 -q $d", "holds ext4"],
    ["a partition table", "echo ,1G | sfdisk -q $d", "holds a partition table"],
    ["what is left of a partition", "mkfs.ext4 -q -E offset=1048576 $d 100M", "still holds ext4"],
  ])("refuses a disk with %s, and leaves both as they were", async (_, fill, reason) => {
    await vm.must(`d=${vm.device("cold-b")}; ${fill}`);
    const before = [await fingerprint("cold-a"), await fingerprint("cold-b")];
    const { status, refused } = await vault.tryApply();
    expect(status).toBe(1);
    expect(refused[0]).toMatchObject({ kind: "disk", name: "cold-b", reason: expect.stringContaining(reason) });
    expect([await fingerprint("cold-a"), await fingerprint("cold-b")]).toEqual(before);
    await vm.must(
      `d=${vm.device("cold-b")}; wipefs -aq $d; dd if=/dev/zero of=$d bs=1M count=8 conv=fsync; udevadm settle`,
    );
  });

  it("makes the mirror and its dataset, and defers the backups", async () => {
    const { summary, deferred } = await vault.apply();
    expect(summary).toEqual(
      expect.arrayContaining(["create pool cold", "create dataset cold/notes", "create package sanoid"]),
    );
    expect(new Set(deferred.map(({ kind }) => kind))).toEqual(new Set(["backup"]));
    expect(await vm.must("zpool status cold")).toMatch(/mirror-0 +ONLINE.*\n.* ONLINE.*\n.* ONLINE/);
    await vm.must("echo only copy > /srv/notes/note");
  });

  it("has sanoid take a snapshot", async () => {
    expect(await vm.must("systemctl start sanoid; zfs list -H -t snapshot -o name")).toMatch(
      /^cold\/notes@autosnap_.*_hourly$/m,
    );
  });

  it("sets properties, volumes and delegations, and takes them back", async () => {
    more(`datasets."cold/notes" { properties { quota = 1GiB, xattr = "sa", acltype = "posixacl" }, allow.tester = ["snapshot"] }
datasets."cold/disk".volume.size = 16MiB`);
    await vault.apply();
    await vm.must("su tester -c '/usr/sbin/zfs snapshot cold/notes@mine'; zfs set quota=2G cold/notes");
    expect((await vault.apply()).summary).toEqual(["update dataset cold/notes"]);
    more("");
    expect((await vault.apply()).notes).toMatchObject([{ kind: "dataset", name: "cold/disk" }]);
    expect(await vm.must("zfs allow cold/notes; zfs list -H -o quota cold/notes; zfs list -H -o name cold/disk")).toBe(
      "none\ncold/disk\n",
    );
  });

  it("refuses what would hide or lose data", async () => {
    more(
      'datasets."cold/etc".mountpoint = "/var/log"\ndatasets."cold/notes".properties.casesensitivity = "insensitive"',
    );
    const { refused } = await vault.tryApply();
    expect(refused.map(({ kind, name }) => `${kind} ${name}`).sort()).toEqual(["dataset cold/notes", "mount /var/log"]);
  });

  it("makes filesystems, a LUKS volume and an encrypted dataset", async () => {
    more(extraDisk);
    vault.env = { PASS: "correct horse" };
    await vault.apply();
    await vm.must("for name in plain locked private; do mountpoint /srv/$name; echo $name > /srv/$name/note; done");
  });

  it("has everything mounted after a reboot, and nothing to change", async () => {
    await vm.reboot();
    vault.env = {};
    expect(
      await vm.must(
        "cd /srv; cat notes/note plain/note locked/note private/note locked/readme; systemctl --failed --no-legend",
      ),
    ).toBe("only copy\nplain\nlocked\nprivate\ninside");
    expect((await vault.plan()).summary).toEqual([]);
  });

  it("imports its pool again, and never makes it anew", async () => {
    await vm.must(
      "systemctl stop sanoid.timer sanoid sanoid-prune; zpool export cold; rm -r /var/lib/hostc/state.json",
    );
    vault.env = { PASS: "correct horse" };
    await vault.apply();
    expect(await vm.must("cat /srv/notes/note /srv/private/note")).toBe("only copy\nprivate\n");
  });
});
