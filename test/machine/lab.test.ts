import { readFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { execute, startVm, type Vm, waitFor, whyNoMachines } from "../lab/index.ts";

const ssh = (vm: Vm, ...args: string[]) => execute(["ssh", "-F", vm.sshConfig, ...args]);
const bootId = (vm: Vm) => vm.must("cat /proc/sys/kernel/random/boot_id");
const waitForConsole = (vm: Vm, text: string) =>
  waitFor(`"${text}" on the console`, () => readFileSync(vm.serialLog, "utf8").includes(text), { timeoutMs: 600_000 });

/** A boot sector that writes `message` to the first serial port and halts. */
function bootSector(message: string): Buffer {
  const sector = Buffer.alloc(512);
  const selectPort = [0xba, 0xf8, 0x03]; // mov dx, 0x3f8
  const write = [...Buffer.from(message)].flatMap((byte) => [0xb0, byte, 0xee]); // mov al, byte; out dx, al
  sector.set([...selectPort, ...write, 0xfa, 0xf4]); // cli; hlt
  sector.writeUInt16LE(0xaa55, 510);
  return sector;
}

describe.skipIf(whyNoMachines())("the machine lab", () => {
  describe("trixie with ZFS, under UEFI", () => {
    let vm: Vm;
    beforeAll(async () => {
      vm = await startVm({
        release: "trixie",
        firmware: "uefi",
        packages: ["systemd-boot-efi", "dosfstools"],
        disks: [
          { serial: "one", size: "1G" },
          { serial: "two", size: "512M", bus: "nvme", sectorSize: 4096 },
          { serial: "three", size: "256M", bus: "ata" },
        ],
      });
    });
    afterAll(() => vm?.stop());

    it("boots with no failed unit and sees EFI", async () => {
      expect(await vm.must("systemctl --failed --no-legend; systemctl is-system-running")).toBe("running\n");
      expect(await vm.must("ls /sys/firmware")).toContain("efi\n");
    });

    it("lets root and tester in under any host name, on forwarded ports only", async () => {
      expect(await ssh(vm, `root@${vm.alias}`, "id -u")).toEqual({ stdout: "0\n", stderr: "", status: 0 });
      expect((await ssh(vm, "tester@anything.invalid", "id -u; sudo -n id -u")).stdout).toBe("1500\n0\n");
      expect((await ssh(vm, "-p", "23", "root@lab", "true")).stderr).toContain("guest port 23 is not forwarded");
    });

    it("has the blank disks", async () => {
      expect(vm.device("one")).toBe("/dev/disk/by-id/virtio-one");
      const devices = ["one", "two", "three"].map(vm.device).join(" ");
      const listing = await vm.must(`for d in ${devices}; do lsblk -nr -o SIZE,LOG-SEC $d; wipefs $d; done`);
      expect(listing).toBe("1G 512\n512M 4096\n256M 512\n");
    });

    it("installs from the local repository", async () => {
      await vm.must("apt-get update; apt-get install -y hello systemd-boot-efi dosfstools");
      expect(await vm.must("hello")).toBe("Hello, world!\n");
    });

    it("keeps a pool over a reboot and a power cut", async () => {
      await vm.must(`modprobe zfs; zpool create tank ${vm.device("one")}; echo first > /tank/file`);
      const before = await bootId(vm);
      await vm.reboot();
      expect(await bootId(vm)).not.toBe(before);
      await vm.must("echo second >> /tank/file; zpool sync; sync");
      await vm.powerCut();
      await vm.start();
      await vm.waitForSsh();
      expect(await vm.must("cat /tank/file")).toBe("first\nsecond\n");
    });

    it("reboots into a boot loader on another disk", async () => {
      await vm.must(`
        echo 'type=uefi' | sfdisk -q --label gpt ${vm.device("three")}
        udevadm settle
        mkfs.vfat ${vm.device("three")}-part1
        mount ${vm.device("three")}-part1 /mnt
        install -D /usr/lib/systemd/boot/efi/systemd-bootx64.efi /mnt/EFI/BOOT/BOOTX64.EFI
        mkdir /mnt/loader
        echo 'timeout menu-force' > /mnt/loader/loader.conf
        umount /mnt`);
      vm.setNextBoot({ from: "disks", without: ["one"] });
      await vm.run("systemctl reboot");
      await expect(waitForConsole(vm, "Reboot Into Firmware Interface")).resolves.toBe(true);
    });
  });

  describe("bookworm without ZFS, under a BIOS", () => {
    let vm: Vm;
    beforeAll(async () => {
      const disks = ["a", "b"].map((serial) => ({ serial, size: "64M" }));
      vm = await startVm({ release: "bookworm", zfs: false, firmware: "bios", memoryMiB: 1024, disks });
    });
    afterAll(() => vm?.stop());

    it("boots with no failed unit, no EFI, no ZFS and no compiler", async () => {
      expect(await vm.must("systemctl --failed --no-legend; systemctl is-system-running")).toBe("running\n");
      expect(await vm.must("ls /sys/firmware")).not.toContain("efi");
      expect(await vm.must(". /etc/os-release; echo $VERSION_CODENAME; command -v zfs gcc || true")).toBe("bookworm\n");
    });

    it("installs from the local repository, as tester", async () => {
      const { stdout } = await ssh(vm, "tester@lab", "sudo apt-get update && sudo apt-get install -y hello && hello");
      expect(stdout).toMatch(/Hello, world!\n$/);
    });

    it("reboots from the second disk when the first is left out", async () => {
      for (const serial of ["a", "b"]) {
        await vm.must(`dd of=${vm.device(serial)} conv=fsync`, { input: bootSector(`[disk ${serial}]`) });
      }
      expect(readFileSync(vm.diskPath("b")).subarray(0, 512)).toEqual(bootSector("[disk b]"));
      vm.setNextBoot({ from: "disks", without: ["a"] });
      await vm.run("systemctl reboot");
      await expect(waitForConsole(vm, "[disk b]")).resolves.toBe(true);
    });
  });
});
