import { execFileSync } from "node:child_process";
import { expect, it } from "vitest";
import { chooseSystemDisks } from "../../operations/adopt/blank-machine.ts";
import { overlayOf } from "../../operations/media/overlay.ts";
import { publicKey, systemOf } from "../generators/harness.ts";
import { hostc, scratchFolder } from "../support/hostc.ts";

it.each([
  ["the smallest blank disk", { a: 500, b: 4000, full: 100 }, ["a"]],
  ["a second of about its size, and no third", { a: 512, b: 500, c: 512, d: 4000 }, ["b", "a"]],
  ["no stick, and none that is too small", { "usb-a": 32, b: 1, c: 4000 }, ["c"]],
  ["none that holds anything", { full: 500 }, []],
])("chooses for the system %s", (_, sizes, chosen) => {
  const disks = Object.entries(sizes).map(([kname, size]) => ({
    ...{ kname, link: `/dev/disk/by-id/${kname}`, size: size * 2 ** 30 },
    isBlank: kname !== "full",
  }));
  expect(chooseSystemDisks(disks).map(({ kname }) => kname)).toEqual(chosen);
});

it("has a host's network for its card, and none of its secrets or their names", () => {
  const system = systemOf(`users.root.authorizedKeys = ["${publicKey}"]
zfsRoot { enable = true, disks = ["/dev/disk/by-id/a"], encryption = "luks", passphrase = secret("env:HUSH") }
network.interfaces.card { mac = "02:00:00:00:00:01", addresses = ["192.0.2.7/24"] }`);
  const files = overlayOf([system, systemOf("")], [publicKey]);
  expect([...files.values()].join()).not.toContain("HUSH");
  const stubs = 'udevadm() { :; }; link() { :; }; address() { echo "$1"; }; dhcp_elsewhere() { :; }';
  const addressWith = (card: string) =>
    execFileSync("sh", ["-c", `${stubs}; up() { . ./network; }; up`], {
      cwd: scratchFolder({ "e/address": card, network: files.get("hostc/network").replace("/sys/class/net/", "") }),
      encoding: "utf8",
    });
  expect(["02:00:00:00:00:01", "02:00:00:00:00:02"].map(addressWith)).toEqual(["192.0.2.7/24\n", ""]);
});

it.each([
  [["--out", "a.hc"], "a.hc is there already"],
  [["--out", "no/x.iso"], "there is no folder"],
  [["--out", "x.iso", "--kernel-param", "a b"], "takes one word"],
  [["--out", "x.iso"], "nobody could log in"],
])("refuses %j", async (flags, message) => {
  const { status, stderr } = await hostc(["media", "a.hc", ...flags], { cwd: scratchFolder({ "a.hc": "" }) });
  expect([status === 0, stderr]).toEqual([false, expect.stringContaining(message)]);
});
