import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { withStorageOf } from "../../../applier/generations/plain.ts";
import { checkDisks } from "../../../operations/install/checks/disks.ts";
import { repository, systemOf, textAt } from "../harness.ts";
import { administrator } from "./fleet.ts";
import { reportsOf } from "./mistakes.ts";

const example = (name: string, more = "") =>
  `${administrator}\n${readFileSync(`${repository}/examples/system/${name}.hc`, "utf8")}\n${more}`;
const fs = (place: string, format = "ext4") =>
  `content { type = "filesystem", format = "${format}", mountpoint = "${place}" }`;
const disk = (...partitions: string[]) =>
  `${administrator}\nboot.enable = true\ndisks.a.device = "/dev/disk/by-id/a"\n${partitions.map((each, i) => `disks.a.partitions.p${i} { ${each} }`).join("\n")}`;
const esp = `size = 512MiB, ${fs("/boot/efi", "vfat")}`;
const root = `size = 8GiB, ${fs("/")}`;
const luks = (name: string, inside = "") =>
  `size = 8GiB, content { type = "luks", name = "${name}", passphrase = secret("env:${name}"), ${inside} }`;
const swap = (more = "") => `size = 1GiB, content { type = "swap", resume = true, ${more} }`;

it("reports layouts that could not boot", async () => {
  const sources = [
    `${administrator}\nboot.enable = true`,
    disk(root),
    disk(`size = 100MiB, ${fs("/boot/efi", "vfat")}`, root),
    disk(`size = 512MiB, ${fs("/boot", "vfat")}`, root),
    disk(esp, root, `size = 8GiB, ${fs("/usr")}`),
    disk(esp, luks("one", fs("/")), luks("two")),
    disk(esp, luks("one", fs("/")), swap()),
    disk(esp, root, swap("randomKey = true")),
    `${disk(esp, root, swap())}\npools.tank {}`,
    `disks.a { device = "/dev/disk/by-id/a", partitions.s { ${swap()} } }`,
  ];
  await expect(reportsOf(sources)).toMatchFileSnapshot("golden/own-root.txt");
});

it("counts as system disks only those that the system lies on", () => {
  const data = `disks.photos { device = "/dev/disk/by-id/p", ${fs("/var/lib/photos")} }`;
  const { disks, arrays } = systemOf(example("luks-on-mdadm", data));
  expect([...disks, ...arrays].filter(({ system }) => system).map(({ name }) => name)).toEqual(["a", "b", "system"]);
});

it("rolls back onto today's disks", () => {
  const earlier = systemOf(example("luks-on-mdadm"));
  const now = systemOf(example("luks-on-mdadm", 'disks.a.device = "/dev/disk/by-id/new"'));
  const [before, today, after] = [earlier, now, withStorageOf(now, earlier)].map((each) =>
    textAt(each, "/etc/hostc/boot.conf"),
  );
  expect(after).toBe(today);
  expect(after).not.toBe(before);
});

describe("before anything is wiped", () => {
  function problems(name: string, gibibytes: number, efi: number | null) {
    const system = systemOf(example(name));
    const facts = { size: gibibytes * 2 ** 30, whole: true, signatures: [], remains: [], entries: [], table: "" };
    const disks = system.disks.map((disk) => ({ disk, facts: { ...facts, node: disk.name }, contents: [] }));
    return checkDisks({ disks, efi }, system, { keepData: false, wipe: [] }).map(({ message }) => message);
  }

  it("finds disks that are too small for what lies on them", () => {
    expect(problems("lvm-on-luks", 8, 64)).toEqual([]);
    expect(problems("lvm-on-luks", 7, 64)).toEqual(["the disks are too small for /dev/system/swap"]);
    for (const name of ["luks-on-mdadm", "btrfs"]) {
      expect(problems(name, 4, 64)).toEqual([]);
      expect(problems(name, 3, 64)).toEqual([expect.stringMatching(/^the root would have 2.* and needs 3 GiB/)]);
    }
  });

  it("finds a GPT with no room for GRUB", () => {
    expect(problems("lvm-on-luks", 8, null)).toEqual([]);
    expect(problems("btrfs", 8, null)).toEqual(
      ["a", "b"].map((name) => expect.stringContaining(`disks.${name}.partitions.bios`)),
    );
  });
});
