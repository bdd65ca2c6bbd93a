import { describe, expect, it } from "vitest";
import { textAt } from "../generators/harness.ts";
import { systemIn, unitLines, zfsRoot } from "../generators/storage/fleet.ts";
import { reportsOf } from "../generators/storage/mistakes.ts";

const member = (fields = "") => `wireguard.networks.lab { subnet = "10.1.0.0/24"${fields} }`;
const lock = (hosts: Record<string, Record<string, string>>) => ({
  "hostc.lock": JSON.stringify({
    format: 1,
    hosts: Object.fromEntries(
      Object.entries(hosts).map(([host, values]) => [
        host,
        { keys: { "wireguard-lab": `wireguard ${host.toUpperCase()}` }, values },
      ]),
    ),
  }),
});
const peersOf = (files: Record<string, string>, host: string) =>
  textAt(systemIn(files, host), "/etc/hostc/wireguard/lab.peers")
    .trim()
    .split("\n")
    .map((line) => line.trim());

describe("a network", () => {
  const files = {
    "a.hc": member(),
    "b.hc": member(),
    "c.hc": member(', endpoint = "c.example.org"'),
    "d.hc": member(', endpoint = "2001:db8::4", port = 500'),
    ...lock({ a: {}, b: {}, c: {}, d: {} }),
  };

  it("joins a host with an endpoint to all others", () => {
    expect(peersOf(files, "c")).toEqual(["A 10.1.0.1 0", "B 10.1.0.2 0", "D 10.1.0.4 0 [2001:db8::4]:500"]);
  });

  it("leads two without one through the hub, which alone relays", () => {
    expect(peersOf(files, "a")).toEqual([
      "C 10.1.0.3,10.1.0.2 25 c.example.org:51820",
      "D 10.1.0.4 25 [2001:db8::4]:500",
    ]);
    const relays = ["c", "d"].map(
      (host) => /relay=(.*)/.exec(textAt(systemIn(files, host), "/etc/hostc/wireguard/lab"))?.[1],
    );
    expect(relays).toEqual(["10.1.0.0/24", "''"]);
    expect(unitLines(systemIn(files, "a"), "wireguard-lab.resolve.timer")).toContain("OnCalendar=minutely");
  });

  it("renumbers nobody for a newcomer that sorts first", () => {
    const held = {
      b: { "wireguard-lab": "10.1.0.1" },
      c: { "wireguard-lab": "10.1.0.2" },
      d: { "wireguard-lab": "10.1.0.4" },
    };
    expect(peersOf({ ...files, ...lock({ a: {}, ...held }) }, "d").map((line) => line.split(" ", 2).join(" "))).toEqual(
      ["A 10.1.0.3", "B 10.1.0.1", "C 10.1.0.2"],
    );
  });

  it("names the lock file's entries when two checkouts have given out one address", () => {
    const same = { "wireguard-lab": "10.1.0.7" };
    expect(() => systemIn({ ...files, ...lock({ a: same, b: same }) }, "a")).toThrow(
      'a and b both have the address 10.1.0.7 in lab; hostc.lock has it twice, as when two checkouts each add a host: delete hosts.a.values."wireguard-lab" or hosts.b.values."wireguard-lab" there',
    );
    const byHand = { ...files, "b.hc": member(', address = "10.1.0.7"') };
    expect(() => systemIn({ ...byHand, ...lock({ a: same }) }, "b")).toThrow(
      'holds it in hosts.a.values."wireguard-lab"',
    );
    expect(peersOf({ ...files, ...lock({ a: same, b: {} }) }, "c")).toEqual(["A 10.1.0.7 0", "B 10.1.0.1 0"]);
  });

  it("defers a peer whose key is unknown", () => {
    const { deferred } = systemIn({ ...files, ...lock({ c: {} }) }, "a");
    expect(deferred).toMatchObject([{ name: "d in lab", reason: expect.stringContaining("hostc apply d.hc a.hc") }]);
  });
});

it("reports mistakes in networks, unlocking and sealing", async () => {
  const hub = { "hub.hc": member(', endpoint = "hub"') };
  const locked = `${zfsRoot}\nzfsRoot { encryption = "luks", passphrase = secret("env:PASS") }`;
  const dropbear = "dropbear { enable = true, authorizedKeys = config.users.ada.authorizedKeys }";
  const reports = reportsOf([
    'wireguard.networks.lab.subnet = "10.1.0.0"',
    'wireguard.networks.lab.subnet = "10.1.0.1/24"',
    'wireguard.networks.far-too-long-a-name.subnet = "10.1.0.0/24"',
    ['wireguard.networks.lab.subnet = "10.2.0.0/24"', hub],
    [member(), { "other.hc": member() }],
    [member(', address = "10.1.1.1"'), hub],
    [member(', address = "10.1.0.9"'), { "hub.hc": member(', endpoint = "hub", address = "10.1.0.9"') }],
    member(', endpoint = "a b"'),
    'backup.network = "lab"',
    `${locked}\n${dropbear}\ndropbear.wireguard = "lab"`,
    `${locked}\n${dropbear}\n${member()}\ndropbear.wireguard = "lab"`,
    "clevis.tpm2 = true",
    `${locked}\nclevis.tpm2 = true`,
    `${locked}\n${dropbear}\nclevis { tpm2 = true, threshold = 2 }`,
    `${locked}\nimage.sealed = true`,
  ]);
  await expect(reports).toMatchFileSnapshot("golden/networks.txt");
});
