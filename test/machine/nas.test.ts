import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { whyNoMachines } from "../lab/index.ts";
import { sshFlags } from "../support/hostc.ts";
import { passphrase, type Site, startNas } from "../support/installed.ts";

const checksums = "cd /; find srv/photos srv/scratch persist/save -type f -exec sha256sum {} + | sort";

describe.skipIf(whyNoMachines())("hosts/nas.hc", () => {
  let site: Site;
  let data: string;
  const generations = async () =>
    (await site.must("generations")).host.generations.map(
      (each) => `${each.number} ${each.status}${each.booted ? " booted" : ""}${each.default ? " default" : ""}`,
    );
  const plan = async () => (await site.subject.plan()).summary;

  beforeAll(async () => {
    site = await startNas();
  });
  beforeEach(({ onTestFailed }) => onTestFailed(() => site.showConsole()));
  afterAll(() => site?.vm.stop());

  it("is not installed over a data pool, or for a user who would be locked out", async () => {
    const { vm } = site;
    await vm.must(`modprobe zfs; zpool create old ${vm.device("sys-b")}; mkfs.ext4 -q ${vm.device("tank-c")}`);
    const stranger = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIMK/ohpnc/VtBQpFbRioxeH4PM6TWrocnCzoROxZulAh";
    site.configure(
      `dropbear.authorizedKeys = force ["${stranger}"]\nnetwork.interfaces.up.addresses = ["192.0.2.7/24"]\nnetwork.dhcp = false`,
    );
    const { status, stderr } = await site.run("install", "--yes");
    expect(status).toBe(1);
    for (const reason of [
      /key: .*dropbear/,
      /address: it has 10\.0\.2\.15/,
      /add --wipe old/,
      /holds ext4.*--wipe tank-c/,
    ]) {
      expect(stderr).toMatch(reason);
    }
    await vm.must("zpool status old");
    site.configure("");
  });

  it("is installed by one command, on a stock Debian that it reaches through sudo", async () => {
    site.subject.flags = [...sshFlags(site.vm, "tester"), "--with", "test.hc"];
    const { host, stderr, stdout } = await site.install("--wipe", "old", "--wipe", "tank-c");
    expect(host.changes).toEqual([]);
    expect(stderr).toMatch(/virtio-sys-b \(8 GiB, serial sys-b\)\n.*part of the ZFS pool old/);
    expect(stderr + stdout).not.toContain("horse");
    expect(await site.vm.must("zpool list -H -o name,health; hostname; systemctl --failed --no-legend")).toBe(
      "tank\tONLINE\nzroot\tONLINE\nnas\n",
    );
  });

  it("makes a generation with a new package, moves a newly persisted path, and lists what is not", async () => {
    await site.vm.must(`echo stray > /stray; echo drift >> /etc/bash.bashrc
for file in /home/admin/documents/saved /srv/photos/photo /srv/scratch/note; do head -c 1M /dev/urandom > $file; done
install -d -o admin -m 750 /srv/app; install -o admin -m 640 /etc/hostname /srv/app/db`);
    site.configure('packages = ["hello"]\nimpermanence.keep.directories = ["/srv/app"]');
    const { summary } = await site.subject.apply();
    expect(summary).toEqual(
      expect.arrayContaining(["create package hello", "create persisted path /srv/app", "create generation 2"]),
    );
    const paths = (await site.must("unpersisted")).host.paths.map(({ change, path }) => `${change} ${path}`);
    expect(paths).toEqual(expect.arrayContaining(["new /stray", "changed /etc/bash.bashrc"]));
    expect(paths.join()).not.toMatch(/hello|saved|srv\/app/);
    data = await site.vm.must(checksums);
  });

  it("never retries a wrong passphrase, and sends none to an unknown key", async () => {
    await site.reboot();
    site.subject.env = { PASS: "wrong" };
    const wrong = await site.run("unlock");
    expect(wrong).toMatchObject({ status: 1, host: { error: { message: "the passphrase is wrong" } } });
    // With no secret to be had, an attempt to send one would be a different error.
    site.subject.env = {};
    const restore = site.swapLockedKeys();
    expect((await site.run("unlock")).stderr).toContain("shows another host key");
    restore();
    site.subject.env = { PASS: passphrase };
  });

  it("has a fresh root after a reboot, with its saved files and its new package", async () => {
    expect((await site.must("unlock")).host.state).toBe("unlocked");
    await site.vm.waitForSsh();
    expect(
      await site.vm.must(
        "test ! -e /stray; ! grep drift /etc/bash.bashrc; hello; stat -c '%U %a' /srv/app /srv/app/db",
      ),
    ).toBe("Hello, world!\nadmin 750\nadmin 640\n");
    expect(await site.vm.must("mount -t zfs -o ro zroot/system/previous /mnt; cat /mnt/stray; umount /mnt")).toBe(
      "stray\n",
    );
    expect(await site.vm.must(checksums)).toBe(data);
    expect(await plan()).toEqual([]);
    expect(await generations()).toEqual(["2 good booted default", "1 good"]);
  });

  it("rolls back, leaves the data, and boots and unlocks without the first disk", async () => {
    await site.must("rollback", "--yes");
    await site.vm.must("! command -v hello");
    await site.rebootAndUnlock(["sys-a"]);
    expect(await generations()).toEqual(["2 good", "1 good booted default"]);
    expect(await site.vm.must("! command -v hello; zpool list -H -o health zroot; cat /persist/srv/app/db")).toBe(
      "DEGRADED\nnas\n",
    );
    expect(await site.vm.must(checksums)).toBe(data);
    // The persisted path is the host's, and goes only with the config.
    site.configure("");
    expect((await site.subject.apply()).summary).toEqual(["update boot files on each ESP"]);
  });

  it("brings a returning disk up to date, and boots and unlocks without the second", async () => {
    await site.rebootAndUnlock();
    await site.vm.must(
      "zpool online zroot zroot-1; zpool wait -t resilver zroot; diff -r /boot/efi/hostc /boot/efi2/hostc; diff -r /boot/efi/loader/entries /boot/efi2/loader/entries",
    );
    await site.rebootAndUnlock(["sys-b"]);
    expect(await site.vm.must("zpool list -H -o health zroot")).toBe("DEGRADED\n");
    expect(await plan()).toEqual([]);
  });

  it("makes no generation from a kernel without ZFS", async () => {
    site.configure('files."/boot/vmlinuz-99.0-amd64".text = "a kernel"');
    expect((await site.subject.tryApply()).stderr).toContain("the kernel 99.0-amd64 has no ZFS module");
    await site.vm.must("test ! -e /boot/vmlinuz-99.0-amd64");
    site.configure("");
  });

  it("upgrades into a new generation, and prunes the old ones with their snapshots", async () => {
    // The task makes an account as a package would, which a reinstall has to keep.
    site.configure(`zfsRoot.generations = 2
tasks.account { needs = "chroot", unless = "id svc || exit 1", run = "useradd --system svc" }`);
    await site.subject.must(["apply", "--yes", "--upgrade"]);
    expect(await generations()).toEqual(["3 untried default", "1 good booted"]);
    expect(
      await site.vm.must(
        "zfs list -H -t snapshot -o name,defer_destroy -r zroot/system | sed -n 's/.*@\\(.*\\)\\toff/\\1/p'; ls /boot/efi/loader/entries",
      ),
    ).toBe("gen-1\ngen-3\nhostc-1.conf\nhostc-3+1.conf\nhostc-3-spare.conf\nhostc-rescue.conf\n");
  });

  it("is reinstalled with --keep-data, after an interruption, with every checksum unchanged", async () => {
    const uid = await site.vm.must("id svc");
    site.configure("");
    // A wrong passphrase stops the first try in the installer, where the second takes it up.
    site.subject.env = { PASS: "wrong" };
    expect((await site.run("install", "--yes", "--keep-data")).stderr).toContain(
      "the passphrase does not open the disks",
    );
    site.subject.env = { PASS: passphrase };
    const { json } = await site.install("--keep-data");
    expect(json.phases.map(({ name }) => name)).not.toContain("start the installer");
    expect(await site.vm.must(checksums)).toBe(data);
    expect(await site.vm.must("id svc")).toBe(uid);
    expect((await generations())[0]).toBe("4 good booted default");
  });

  it("has a rescue system on its boot menu, which opens the disks", async () => {
    await site.vm.must(
      "for esp in /boot/efi /boot/efi2; do echo default hostc-rescue.conf >> $esp/loader/loader.conf; done",
    );
    await site.reboot();
    expect((await site.run("unlock")).stderr).toContain("runs the rescue system");
    const script =
      "hostc-unlock; mount.zfs -o zfsutil zroot/save /mnt; ls /mnt/home/admin/documents; mount /dev/disk/by-id/virtio-sys-a-part2 /mnt; ls /mnt/EFI";
    expect((await site.inInitramfs(script, passphrase)).stdout).toBe("rescue\nunlocked\nsaved\nBOOT\nhostc\n");
  });
});
