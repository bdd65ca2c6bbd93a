import { execFileSync } from "node:child_process";
import { expect, it } from "vitest";
import { at, named, publicKey, systemOf, textAt } from "../../generators/harness.ts";
import { exampleFleet, systemIn, unitLines, unitsLike, zfsRoot } from "../../generators/storage/fleet.ts";

it("writes what nas's initramfs needs", () => {
  const system = systemIn(exampleFleet, "nas");
  expect(textAt(system, "/etc/crypttab")).toBe(
    system.luks.map(({ name, uuid }) => `${name} UUID=${uuid} none luks,discard,initramfs,tries=0\n`).join(""),
  );
  expect(textAt(system, "/etc/dropbear/initramfs/dropbear.conf")).toMatch(/^DROPBEAR_OPTIONS="-p 2222 /);
  expect(textAt(system, "/etc/dropbear/initramfs/authorized_keys")).toMatch(/^ssh-ed25519 \S+ admin@example.org\n$/);
  expect(textAt(system, "/etc/initramfs-tools/modules")).toBe("r8169\n");
  for (const name of ["zfs-dkms", "zfs-initramfs", "cryptsetup", "cryptsetup-initramfs", "dropbear-initramfs"]) {
    expect(named(system.packages, name).keep).toBe(true);
  }
  expect(named(system.keys, "host").path).toBe("/persist/hostc/keys/ssh_host_ed25519_key");
  expect(unitsLike(system, /^hostc-(import|luks)/)).toEqual(["hostc-import-tank.service"]);
  expect(unitLines(system, "boot-efi2.mount")).toContain("Options=umask=0077,nofail");
});

it("puts a static address on the kernel's command line", () => {
  const system = systemOf(`${zfsRoot}
    zfsRoot { encryption = "luks", passphrase = secret("env:P") }
    dropbear { enable = true, authorizedKeys = ['restrict,command="a b" ${publicKey}'], ip = "192.0.2.7::192.0.2.1:255.255.255.0" }
    boot.kernelParams = ["quiet"]`);
  expect(textAt(system, "/etc/kernel/cmdline")).toBe("ip=192.0.2.7::192.0.2.1:255.255.255.0 quiet\n");
});

it("adds kernel parameters to a stock host's own, quoted for GRUB", () => {
  const system = systemOf('boot.kernelParams = ["console=ttyS0", "memmap=4K$0x1000"]');
  const path = "/etc/default/grub.d/hostc.cfg";
  const script = `GRUB_CMDLINE_LINUX=own\n${textAt(system, path)}eval "printf '%s\\n' $GRUB_CMDLINE_LINUX"`;
  expect(execFileSync("sh", ["-c", script], { encoding: "utf8" })).toBe("own\nconsole=ttyS0\nmemmap=4K$0x1000\n");
  expect(at(system.files, path).triggers.tasks).toEqual(["update-grub"]);
});

it("gives swap a random key only when the root is encrypted", () => {
  const plain = systemOf(`${zfsRoot}\nzfsRoot.swap = 2GiB`);
  expect(plain.filesystems.map(({ format }) => format)).toEqual(["vfat", "swap"]);
  const encrypted = systemOf(
    `${zfsRoot}\nzfsRoot { swap = 2GiB, encryption = "native", passphrase = secret("env:P") }`,
  );
  expect(encrypted.filesystems.map(({ format }) => format)).toEqual(["vfat"]);
  expect(unitsLike(encrypted, /swap/)).toEqual([
    expect.stringMatching(/^dev-mapper-/),
    expect.stringMatching(/^hostc-swap-/),
  ]);
});

it("keeps what Debian and the features need, unless the user's own paths cover it", () => {
  const system = systemOf(`${zfsRoot}
    system.state."/var/lib/a".mode = "0700"
    system.state."/var/lib/b" {}
    impermanence { enable = true, save.directories = ["/var/log", "/var/lib/b/"] }`);
  expect(system.persisted.map(({ source, mode }) => `${source} ${mode}`)).toEqual([
    "/persist/var/lib/a 0700",
    "/persist/save/var/lib/b 0755",
    "/persist/var/lib/systemd/random-seed 0600",
    "/persist/var/lib/systemd/timers 0755",
    "/persist/var/lib/systemd/timesync 0755",
    "/persist/save/var/log 0755",
  ]);
  expect(unitLines(system, "var-log.mount")).toEqual(
    expect.arrayContaining(["What=/persist/save/var/log", "Options=bind", "Before=local-fs.target"]),
  );
});

it("makes the parents of a persisted path as their users need them", () => {
  const { directories } = systemOf(`${zfsRoot}
    users.ada.home = "/srv/ada"
    impermanence { enable = true, keep.directories = ["/var/lib/private/a"], users.ada.keep.files = [".local/share/a"] }`);
  expect(at(directories, "/var/lib/private").mode).toBe("0700");
  expect(directories.filter(({ owner }) => owner === "ada").map(({ path }) => path)).toEqual([
    "/srv/ada/.local",
    "/srv/ada/.local/share",
  ]);
});
