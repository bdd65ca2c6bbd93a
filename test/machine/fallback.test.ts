import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { whyNoMachines } from "../lab/index.ts";
import { startInstalled } from "../support/checkpoint.ts";
import type { Site } from "../support/installed.ts";
import { Owner } from "../support/owner.ts";

const hangs = `systemd.services.hang {
  command = ["/usr/bin/sleep", "infinity"], service.Type = "oneshot", startOnApply = false
  wantedBy = ["multi-user.target"], before = ["ssh.service"]
}`;

describe.skipIf(whyNoMachines())("a host whose newest generation does not boot", () => {
  let site: Site;
  let owner: Owner;
  const errors = async () => (await owner.problems()).filter((each) => each.startsWith("error"));

  beforeAll(async () => {
    site = await startInstalled();
    owner = new Owner(site);
  });
  beforeEach(({ onTestFailed }) => onTestFailed(() => site.showConsole()));
  afterAll(() => site?.vm.stop());

  it("falls back after two tries, with today's keys, accounts and paths, and that is an error", async () => {
    const first = await owner.generation("booted");
    await owner.rotateKey({
      broken: `${hangs}\nzfsRoot.bootDeadline = force 30s`,
      paths: 'impermanence.save.directories = ["/opt/db"]',
      bob: `users.bob { sudo = true, authorizedKeys = config.users.admin.authorizedKeys }`,
    });
    await site.vm.must("echo row >/opt/db/rows");
    const boots = site.boots();
    await site.rebootAndUnlock();
    expect(site.boots() - boots).toBe(3);
    expect(await site.vm.must("cat /run/hostc/booted-generation /opt/db/rows; su bob -c 'sudo id -u'")).toBe(
      `${first}\nrow\n0\n`,
    );
    await owner.expectKeys("sshd");
    expect(await errors()).toEqual([expect.stringMatching(/^error boot: generation \d+: did not come up/)]);
  });

  it("is unlocked from earlier boot files when its initramfs cannot be reached, and runs the newest system", async () => {
    await owner.apply({
      broken: 'dropbear.ip = "192.0.2.7::192.0.2.1:255.255.255.0::nosuch"',
      bob: "",
    });
    await site.vm.must("test ! -e /etc/ssh/authorized_keys.d/bob");
    await site.rebootAndUnlock();
    await site.vm.must("cmp /run/hostc/booted-generation /persist/hostc/boot/last");
    expect(await errors()).toEqual([expect.stringMatching(/^error boot: generation \d+: its kernel or initramfs/)]);
  });

  it("revokes a key on an ESP that is full, and keeps it revoked through a rollback", async () => {
    const first = (await site.must("generations")).host.generations.at(-1).number;
    await site.vm.run(
      "fallocate -l $(($(stat -f -c '%a * %S' /boot/efi) - 1048576)) /boot/efi/big; cat /dev/zero >/boot/efi/rest",
    );
    await owner.rotateKey({ broken: "" });
    expect(await errors()).toEqual([]);
    await site.must("rollback", "--yes", "--to", String(first));
    await owner.expectKeys("sshd");
    await site.reboot();
    await owner.expectKeys("initramfs");
    await owner.unlock();
    expect(await site.vm.must("cat /run/hostc/booted-generation /opt/db/rows; rm /boot/efi/big /boot/efi/rest")).toBe(
      `${first}\nrow\n`,
    );
  });

  it("leaves a network entry first in the firmware's order", async () => {
    const script = `efibootmgr --quiet --create --disk ${site.vm.device("sys")} --part 2 --label 'UEFI PXEv4' --loader '\\none.efi'
/usr/libexec/hostc/generations/main loaders
for entry in $(efibootmgr | sed -n 's/^BootOrder: //p' | cut -d , -f 1,2 | tr , ' '); do efibootmgr | grep "^Boot$entry" | cut -f 1 | cut -d ' ' -f 2; done`;
    expect(await site.vm.must(script)).toBe("UEFI\nhostc\n");
  });

  it("has a rescue system that takes today's key alone, with drivers for its own kernel", async () => {
    await owner.apply({ drivers: 'dropbear.drivers = ["r8152"]' });
    await site.vm.must("echo default hostc-rescue.conf >>/boot/efi/loader/loader.conf");
    await site.reboot();
    await owner.expectKeys("initramfs");
    // Its overlay is from before the driver was named.
    const { stdout } = await owner.login(
      owner.key,
      "initramfs",
      "test -e /run/hostc/installer && grep -o ^r8152 /proc/modules",
    );
    expect(stdout).toBe("r8152\n");
  });
});
