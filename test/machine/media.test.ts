import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { guestKernelParams } from "../../operations/vm/qemu.ts";
import { check, startVm, type Vm, type VmOptions, vmImage, waitFor, whyNoMachines } from "../lab/index.ts";
import { guestMac } from "../lab/qemu-arguments.ts";
import { hostc, Subject, scratchFolder, sshFlags, writeFiles } from "../support/hostc.ts";
import { inLab, passphrase } from "../support/installed.ts";

const disks = [
  { serial: "sys", size: "6G" },
  { serial: "photos", size: "5G" },
];

async function makeMedia(more: string, ...flags: string[]) {
  const key = readFileSync(join((await vmImage({})).keys, "client_key.pub"), "utf8").trim();
  const folder = scratchFolder({ "fleet/any.hc": `users.admin { sudo = true, authorizedKeys = ["${key}"] }\n${more}` });
  const params = guestKernelParams(true).flatMap((word) => ["--kernel-param", word]);
  const result = await hostc(["media", "fleet", "--out", "medium", ...params, ...flags, "--json"], { cwd: folder });
  expect(result.status, result.stderr).toBe(0);
  return JSON.parse(result.stdout);
}

async function switchedOff(options: VmOptions) {
  const vm = await startVm({ ...options, off: true });
  onTestFinished(async ({ task }) => {
    if (task.result?.state === "fail") console.log(vm.qemu.diagnosis());
    await vm.stop();
  });
  return vm;
}

/** Trusts the key that the console shows, as a person would. */
async function readConsole(vm: Vm) {
  await vm.start();
  const shown = () =>
    /Addresses: 10.0.2.15 .*Host key: (\S+ \S+).*fingerprint/s.exec(readFileSync(vm.serialLog, "latin1"))?.[1];
  await vm.trustHostKey(await waitFor("the installer's address", shown, { timeoutMs: 600_000 }));
}

/** From a machine with nothing on it to a running host, with only what `init` has written. */
async function initAndInstall(vm: Vm) {
  const box = new Subject([...sshFlags(vm), "--with", "test.hc"], "hosts/new.hc");
  box.env = { PASS: passphrase };
  const from = ["--from", `root@${vm.alias}`, "--name", "new", "--ssh-config", vm.sshConfig];
  const { status, stdout, stderr } = await hostc(["init", ...from], { cwd: box.folder });
  expect([status, stdout], stderr).toEqual([0, expect.stringContaining("hostc install hosts/new.hc")]);
  const source = readFileSync(join(box.folder, box.file), "utf8");
  console.log(source);
  expect(source).toContain(`disks = ["${vm.device("sys")}"]`);
  expect(source).toMatch(new RegExp(`${vm.device("photos")}: .*ext4.*mac = "${guestMac}", dhcp = true`, "s"));
  writeFiles(box.folder, {
    "test.hc": `${inLab}\nzfsRoot.passphrase = force secret("env:PASS")\nusers.root.authorizedKeys = config.users.admin.authorizedKeys`,
  });
  vm.setNextBoot({ from: "disks" });
  expect((await box.must(["install", "--yes"])).stderr).not.toContain("start the installer");
  expect(
    await vm.must(`hostname; lsblk -no TYPE | grep -c crypt; blkid -o value -s LABEL ${vm.device("photos")}`),
  ).toBe("new\n1\nphotos\n");
}

const formatPhotos = (vm: Vm) => check(["mke2fs", "-q", "-t", "ext4", "-L", "photos", vm.diskPath("photos")]);

describe.skipIf(whyNoMachines())("a machine with no system", () => {
  it("goes from a virtual CD to a running encrypted host, under a BIOS", async () => {
    const vm = await switchedOff({ disks, firmware: "bios" });
    await formatPhotos(vm);
    vm.setNextBoot({ from: "disks", cd: (await makeMedia("")).out });
    await readConsole(vm);
    await initAndInstall(vm);
  });

  it("goes there by PXE, under UEFI", async () => {
    const { dnsmasq } = await makeMedia("", "--pxe");
    const vm = await switchedOff({ disks, network: { dhcp: { more: dnsmasq } } });
    await formatPhotos(vm);
    vm.setNextBoot({ from: "disks", pxe: true });
    await readConsole(vm);
    await initAndInstall(vm);
  });

  it("boots the image as a stick under UEFI, with the tagged network of the host whose card it has", async () => {
    const { out } = await makeMedia(`zfsRoot { enable = true, disks = ["/dev/disk/by-id/virtio-sys"] }
network { dhcp = false, interfaces.card { mac = "${guestMac}", dhcp = false }, vlans.lan { id = 10, link = "card" } }
network.interfaces.lan { addresses = ["10.0.2.15/24"], gateways = ["10.0.2.2"] }`);
    const vm = await switchedOff({ disks: [{ serial: "stick", size: "1G" }], switched: true });
    vm.switch.taggedOnly = true;
    await check(["dd", `if=${out}`, `of=${vm.diskPath("stick")}`, "bs=1M", "conv=notrunc"]);
    vm.setNextBoot({ from: "disks" });
    await readConsole(vm);
    expect(await check(["ssh", "-F", vm.sshConfig, `root@${vm.alias}`, "modprobe zfs && zpool list"])).toBe(
      "no pools available\n",
    );
  });
});
