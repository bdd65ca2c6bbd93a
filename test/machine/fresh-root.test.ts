import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { waitFor, whyNoMachines } from "../lab/index.ts";
import { startInstalled } from "../support/checkpoint.ts";
import type { Site } from "../support/installed.ts";
import { expectNewestAfterLateUnlock, expectToSurviveFullPool, Owner } from "../support/owner.ts";

// On a full pool, the hourly tidying would rightly destroy the earlier root that the last test wants.
const storage = `systemd.timers.hostc-tidy.enable = false
datasets."zroot/ph".mountpoint = "/opt/a/ph"
datasets."zroot/safe" { mountpoint = "/srv/safe", encryption { passphrase = secret("env:PASS"), storeKey = false } }
systemd.services.filer {
  command = ["/bin/sh", "-c", "echo run >>/srv/safe/runs; exec sleep infinity"]
  wantedBy = ["multi-user.target"]
}
systemd.services.shop { command = ["/usr/bin/sleep", "infinity"], service.StateDirectory = "shop", wantedBy = ["multi-user.target"] }`;

describe.skipIf(whyNoMachines())("data on a fresh root", () => {
  let site: Site;
  let owner: Owner;

  beforeAll(async () => {
    site = await startInstalled({ packages: ["redis-server"] });
    owner = new Owner(site);
  });
  beforeEach(({ onTestFailed }) => onTestFailed(() => site.showConsole()));
  afterAll(() => site?.vm.stop());

  it("has what Debian's own installer gives", async () => {
    const script = `cat /etc/default/locale /sys/module/apparmor/parameters/enabled; su admin -c 'ping -c 1 127.0.0.1' >/dev/null
lsinitramfs /boot/initrd.img-* | grep 'microcode/.*bin' | sort; ! journalctl -b -q -g pam_env`;
    expect(await site.vm.must(script)).toBe(
      "LANG=C.UTF-8\nY\nkernel/x86/microcode/AuthenticAMD.bin\nkernel/x86/microcode/GenuineIntel.bin\n",
    );
    expect(await owner.problems()).toEqual([]);
  });

  it("keeps a kept path and a dataset when the directory around them is saved instead", async () => {
    await owner.apply({ storage, paths: 'impermanence.keep.directories = ["/opt/a/app"]' });
    await site.vm.must("echo app >/opt/a/app/f; echo photo >/opt/a/ph/f; echo order >/var/lib/shop/f");
    await owner.rotateKey({ paths: 'impermanence.save.directories = ["/opt/a"]' });
    expect(await site.vm.must("cat /opt/a/app/f /opt/a/ph/f /persist/save/opt/a/app/f")).toBe("app\nphoto\napp\n");
  });

  it("persists the present data after a copy that failed", async () => {
    await site.vm.must(`mkdir /opt/db; echo stale >/opt/db/a; head -c 40M /dev/urandom >/opt/db/z; zpool sync zroot
zfs set quota=$(($(zfs list -Hp -o used zroot/save) + 3000000)) zroot/save`);
    owner.configure({ db: 'impermanence.save.directories = ["/opt/db"]' });
    expect((await site.subject.tryApply()).stderr).toMatch(/quota exceeded/i);
    await site.vm.must("echo fresh >/opt/db/a; zfs set quota=none zroot/save");
    await owner.apply();
    expect(await site.vm.must("cat /persist/save/opt/db/a; stat -c %s /opt/db/z; rm /opt/db/z")).toBe(
      `fresh\n${40 * 2 ** 20}\n`,
    );
  });

  it("names the data that a boot would erase, with the line that keeps it", async () => {
    const { stderr } = await owner.apply({ redis: 'packages = ["redis-server"]' });
    expect(stderr).toContain("every boot erases the data of redis-server");
    await site.vm.must("redis-cli set k v; redis-cli save");
    expect(await owner.problems()).toEqual([
      'warning unpersisted: data in /var/lib/redis/: the next boot erases it; to keep it, add `impermanence.keep.directories = ["/var/lib/redis"]`',
    ]);
  });

  it("runs the newest generation with today's key, however late it is unlocked", async () => {
    await expectNewestAfterLateUnlock(owner);
    expect(await site.vm.must("cat /opt/a/app/f /opt/a/ph/f /var/lib/shop/f")).toBe("app\nphoto\norder\n");
  });

  it("lets nothing write where a dataset is not mounted, and starts its service with the mount", async () => {
    expect((await site.vm.run("touch /srv/safe/f")).stderr).toContain("Operation not permitted");
    expect((await site.vm.run("systemctl is-active filer")).stdout).toBe("inactive\n");
    await site.vm.must("zfs load-key -L prompt zroot/safe; zfs mount zroot/safe", { input: site.subject.env.PASS });
    await waitFor("the service", async () => (await site.vm.run("wc -l </srv/safe/runs")).stdout === "2\n");
  });

  it("names what a mount hides", async () => {
    await site.vm.must("mount --bind / /mnt; chattr -i /mnt/srv/safe; echo x >/mnt/srv/safe/hidden; umount /mnt");
    expect((await site.must("unpersisted")).host.paths.map(({ path }) => path)).toContain("/srv/safe/hidden");
  });

  it("boots on a full pool, says so, and takes an apply", () => expectToSurviveFullPool(owner));

  it("keeps an earlier root for its time, and then destroys it", async () => {
    const roots = "zfs list -H -o name -s createtxg -d 1 zroot/system | grep previous-";
    const fetch = `for root in $(${roots}); do mount -t zfs -o ro $root /mnt; ls /mnt/var/lib/redis 2>/dev/null || :; umount /mnt; done`;
    expect(await site.vm.must(`systemctl start hostc-tidy; ${fetch}`)).toBe("dump.rdb\n");
    await site.vm.must(`zfs set hostc:since=$(($(date +%s) - 15 * 86400)) $(${roots}); systemctl start hostc-tidy`);
    expect(await site.vm.must("zfs list -H -o name -d 1 zroot/system | grep previous")).toBe("zroot/system/previous\n");
  });
});
