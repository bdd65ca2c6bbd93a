import fc from "fast-check";
import { afterAll, describe, expect, it } from "vitest";
import { batchesOf } from "../../operations/reboot/batches.ts";
import { hostc, removeScratchFolders, scratchFolder } from "../support/hostc.ts";

afterAll(removeScratchFolders);

describe("the batches of a reboot", () => {
  it("put a Tang server after its clients", () => {
    const hosts = [
      { name: "tang", needs: [] },
      { name: "nas", needs: ["tang"] },
      { name: "web", needs: ["tang"] },
    ];
    const names = batchesOf(hosts, { percent: 100 }).map((batch) => batch.map(({ name }) => name));
    expect(names).toEqual([["nas", "web"], ["tang"]]);
  });

  it("hold each host once, are no larger than asked, and never hold a host with one that it needs", () => {
    const names = [..."abcdefg"];
    const needs = fc.array(fc.subarray(names, { maxLength: 2 }), { minLength: 1, maxLength: names.length });
    const holds = fc.property(needs, fc.integer({ min: 1, max: 8 }), (all, size) => {
      const hosts = all.map((each, i) => ({ name: names[i], needs: each.filter((name) => name !== names[i]) }));
      const batches = batchesOf(hosts, { hosts: size });
      expect(batches.flat().toSorted((a, b) => a.name.localeCompare(b.name))).toEqual(hosts);
      for (const batch of batches) {
        expect(batch.length).toBeLessThanOrEqual(size);
        expect(batch.filter(({ name }) => batch.some((other) => other.needs.includes(name)))).toEqual([]);
      }
    });
    fc.assert(holds, { seed: 1 });
  });
});

describe("an encrypted host", () => {
  const key = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIBdyJ9n6Fz1cT3wqkq0VvYV3yq0Zk8m3oQm1i8yq8m1A";
  const encrypted = `zfsRoot { enable = true, disks = ["/dev/vda"], encryption = "luks", passphrase = secret("env:P") }
users.ada { sudo = true, authorizedKeys = ["${key}"] }\ndropbear { enable = true, authorizedKeys = ["${key}"] }\n`;
  const tang = (url: string) => `clevis.tang.a { url = "${url}", thumbprint = "${"a".repeat(43)}" }\n`;
  const network = (more = "") => `wireguard.networks.home { subnet = "10.9.0.0/24"${more} }\n`;
  const others = {
    "keys.hc": 'host.address = "192.0.2.5"',
    "names.hc": 'host.address = "192.0.2.53"',
    "six.hc": 'host.address = "2001:db8::5"',
    "hub.hc": network(', endpoint = "vpn.example.org"'),
  };
  const run = (files: Record<string, string>, ...words: string[]) =>
    hostc(words, { cwd: scratchFolder({ ...others, ...files }) });

  it.each([
    [tang("http://192.0.2.5:7500"), ["keys"]],
    [tang("http://[2001:db8::5]:7500"), ["six"]],
    [`${tang("http://Keys.home.arpa")}network.dns = ["192.0.2.53"]`, ["keys", "names"]],
    [tang("http://192.0.2.99"), []],
    [`${network()}dropbear.wireguard = "home"`, ["hub"]],
  ])("knows the hosts that it unlocks through: %s", async (more, expected) => {
    const { stdout } = await run({ "box.hc": encrypted + more }, "eval", "box.hc", "boot.unlocksThrough");
    expect(JSON.parse(stdout)).toEqual(expected);
  });

  const automatic = 'updates.automatic { enable = true, reboot = "04:00" }\n';

  it("is warned that it cannot reboot by itself", async () => {
    expect((await run({ "box.hc": encrypted + automatic }, "check", "box.hc")).stderr).toContain(
      "will not reboot by itself",
    );
  });

  it("is warned if it and its Tang server could wait for each other", async () => {
    const files = {
      "box.hc": encrypted + automatic + tang("http://keys"),
      "keys.hc": encrypted + automatic + tang("http://box"),
    };
    expect((await run(files, "check", "box.hc")).stderr).toContain(
      "unlocks through keys, which may reboot at the same time",
    );
    files["keys.hc"] = files["keys.hc"].replace("04:00", "05:00");
    expect(await run(files, "check", "box.hc")).toMatchObject({
      status: 0,
      stderr: expect.not.stringContaining("same time"),
    });
  });
});
