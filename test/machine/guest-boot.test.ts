import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { startVm, type Vm, waitFor, whyNoMachines } from "../lab/index.ts";
import { Subject, sshFlags } from "../support/hostc.ts";

const packages = ["zfs-zed", "libvirt-daemon-system", "libvirt-clients", "qemu-system-x86", "dnsmasq-base"];
const disk = "/dev/zvol/tank/guests/tiny";

// Has the BIOS write this sector over the next one, and halts:
// xor ax,ax; mov es,ax; mov ax,0x301; mov cx,2; xor dh,dh; mov bx,0x7c00; int 0x13; hlt; jmp $-1
const bootSector = `${"31c08ec0b80103b9020030f6bb007ccd13f4ebfd".padEnd(1020, "0")}55aa`;

describe.skipIf(whyNoMachines())("a guest on a real volume", () => {
  let vm: Vm;
  let box: Subject;

  const source = (start: boolean) => `
for name in ["tank", "cold"] {
  disks."\${name}" { device = "/dev/disk/by-id/virtio-\${name}", content { type = "zfs", pool = name } }
  pools."\${name}" {}
}
backup.server { enable = true, root = "cold/backups" }
firewall.enable = true
guests.tiny {
  dataset = "tank/guests/tiny"
  size = 16MiB
  memory = 64MiB
  firmware = "bios"
  kvm = false
  shutdownTimeout = 5s
  start = ${start}
}`;
  const secondSector = (device: string) =>
    vm.must(`dd if=${device} bs=512 skip=1 count=1 iflag=direct status=none | od -An -v -tx1 | tr -d ' \\n'`);
  const booted = () =>
    waitFor("the guest's write", async () => (await secondSector(disk)) === bootSector, {
      timeoutMs: 300_000,
      intervalMs: 3000,
    });

  beforeAll(async () => {
    vm = await startVm({ packages, disks: ["tank", "cold"].map((serial) => ({ serial, size: "512M" })) });
    box = new Subject(sshFlags(vm));
  });
  afterAll(() => vm?.stop());

  it("boots from it, on the NAT network", async () => {
    await box.apply(source(false));
    await vm.must(`base64 -d | dd of=${disk} conv=fsync`, { input: Buffer.from(bootSector, "hex").toString("base64") });
    await box.apply(source(true));
    await booted();
    expect(await vm.must("ls /sys/class/net/virbr0/brif")).toBe("vnet0\n");
  });

  it("has what it wrote snapshotted and backed up", async () => {
    await vm.must(`zfs snapshot tank/guests/tiny@written; systemctl start sanoid syncoid-backup-box-tank-guests-tiny
zfs clone cold/backups/box/tank/guests/tiny@written cold/look; zvol_wait`);
    expect(await vm.must("zfs list -H -t snapshot -o name cold/backups/box/tank/guests/tiny")).toContain("@autosnap_");
    expect(await secondSector("/dev/zvol/cold/look")).toBe(bootSector);
  });

  it("is stopped with its host, and starts with it", async () => {
    await vm.must(`dd if=/dev/zero of=${disk} bs=512 seek=1 count=1 conv=fsync`);
    await vm.reboot();
    await booted();
    expect(await vm.must("journalctl -b -1 -u guest-tiny -o cat")).toContain("so its power is cut");
    expect(await vm.must("systemctl --failed --no-legend")).toBe("");
  });
});
