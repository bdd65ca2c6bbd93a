import { execFileSync } from "node:child_process";
import { readdirSync, statSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { convert, onVirtualDisks, seal } from "../../operations/vm/image.ts";
import { publicKey, scratch, systemOf } from "../generators/harness.ts";
import { zfsRoot } from "../generators/storage/fleet.ts";
import { missingTool } from "../lab/index.ts";
import { hostc } from "../support/hostc.ts";

it.skipIf(missingTool("qemu-img")).each([
  ["raw", "raw"],
  ["qcow2", "qcow2"],
  ["vmdk", "vmdk"],
  ["vhd", "vpc"],
] as const)("writes %s of the disk's very size and content, for its owner alone", async (format, driver) => {
  const folder = scratch({ disk: "boot code" });
  const [disk, image] = [join(folder, "disk"), join(folder, "image")];
  truncateSync(disk, 2 ** 30);
  await convert(disk, format, image, false);
  expect(JSON.parse(execFileSync("qemu-img", ["info", "--output=json", image]).toString())).toMatchObject({
    format: driver,
    "virtual-size": 2 ** 30,
  });
  expect(execFileSync("qemu-img", ["compare", "-f", "raw", "-F", driver, disk, image]).toString()).toContain(
    "identical",
  );
  expect([statSync(image).mode & 0o777, readdirSync(folder)]).toEqual([0o600, ["disk", "image"]]);
});

it("seals out every secret and key", () => {
  const system = systemOf(`${zfsRoot}
image.sealed = true
users.ada.passwordHash = secret("env:HASH")
files."/etc/token".secret = secret("env:TOKEN")
systemd.services.app { command = ["/bin/true"], environment.KEY = secret("env:KEY") }
tasks.join { run = "cat", unless = "false", input = secret("env:JOIN") }`);
  expect(JSON.stringify(system).match(/env:[A-Z]+/g)).toHaveLength(4);
  const { sealed, leftOut } = seal(system);
  expect([JSON.stringify(sealed).match(/env:[A-Z]+/g), sealed.keys]).toEqual([null, []]);
  expect(leftOut).toEqual(expect.arrayContaining(["/etc/token", "the password of ada"]));
});

it("aims the install at QEMU's disks alone", () => {
  expect(onVirtualDisks(systemOf(zfsRoot)).disks.map(({ device }) => device)).toEqual([
    "/dev/disk/by-id/virtio-hostc-1",
  ]);
});

it.each([
  [{ "box.qcow2": "mine" }, "box.qcow2 is there already"],
  [
    { "hostc.lock": JSON.stringify({ format: 1, hosts: { box: { keys: { host: publicKey.replace(/ \S+$/, "") } } } }) },
    "hostc.lock has the keys of a box that exists",
  ],
])("refuses before it builds anything: %#", async (files, message) => {
  const result = await hostc(["image", "box.hc"], { cwd: scratch({ "box.hc": zfsRoot, ...files }) });
  expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
});
