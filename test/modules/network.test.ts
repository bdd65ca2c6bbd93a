import { expect, it } from "vitest";
import { compile, publicKey, systemOf, textAt } from "../generators/harness.ts";

const fileOf = (source: string, name: string) => textAt(systemOf(source), `/etc/systemd/network/05-hostc-${name}`);
const mac = "52:54:00:12:34:56";
const nested = `network {
  vlans.lan { id = 10, link = "br0" }
  bridges.br0 { ports = ["bond0"], vlans = [20, "30-40"] }
  bonds.bond0 { ports = ["left", "eno2"], primary = "left" }
  interfaces.left.mac = "${mac}"
  interfaces.lan.addresses = ["192.0.2.7/24"]
}\n`;

it("ties each link to the one above it, and gives an address to none but the one that has it", () => {
  expect(fileOf(nested, "left.network")).toMatch(
    /^PermanentMACAddress=52.*^DHCP=no\n.*^Bond=bond0\nPrimarySlave=yes\n/ms,
  );
  expect(fileOf(nested, "bond0.netdev")).toContain(`MACAddress=${mac}\n`);
  expect(fileOf(nested, "bond0.network").match(/^(Bridge|VLAN)=.*/gm)).toEqual([
    "Bridge=br0",
    "VLAN=20",
    "VLAN=30-40",
    "VLAN=10",
  ]);
  expect(fileOf(nested, "br0.network")).toMatch(/^LinkLocalAddressing=no\n.*^VLAN=lan\n.*^VLAN=10\n/ms);
  expect(fileOf(nested, "lan.network")).toBe("[Match]\nName=lan\n\n[Network]\nDHCP=no\nAddress=192.0.2.7/24\n");
});

it("has the initramfs make lower links first, with their drivers", () => {
  const system = systemOf(
    `${nested}zfsRoot { enable = true, disks = ["/dev/disk/by-id/a"] }\nusers.root.authorizedKeys = ["${publicKey}"]`,
  );
  const calls = textAt(system, "/usr/libexec/hostc/initramfs/hostc/network").match(
    /^(link|bond|bridge|vlan|address) \S+/gm,
  );
  expect(calls).toEqual(["link left", "link eno2", "bond bond0", "bridge br0", "vlan lan", "address 192.0.2.7/24"]);
  expect(textAt(system, "/etc/hostc/boot.conf")).toContain("link_drivers='bridge bonding 8021q'\n");
});

it("asks only for IPv6 where IPv4 is left out", () => {
  expect(fileOf("network.interfaces.eno1 { ipv6Only = true, metric = 7 }", "eno1.network")).toBe(
    "[Match]\nName=eno1\n\n[Network]\nDHCP=ipv6\n\n[IPv6AcceptRA]\nRouteMetric=7\n",
  );
});

const table = (fields: string) =>
  `interfaces.a {}, routingTables.t { id = 7, routes."0.0.0.0/0".link = "a", ${fields} }`;

it.each([
  ['bridges.a.ports = ["v"], vlans.v { id = 2, link = "a" }', "would lie on itself"],
  ['bridges.a.ports = ["x"], bonds.b.ports = ["x"]', "x cannot be a port of both a and b"],
  ['bridges.a {}, bonds.a.ports = ["x"]', "only one of a bridge, a bond and a VLAN"],
  ['bridges.a.ports = ["x"], interfaces.x.addresses = ["192.0.2.7/24"]', "its addresses and routes belong there"],
  ['bridges.a.ports = ["no such link"]', "neither the name of a link nor a label"],
  ['bridges.a.vlans = ["40-30"]', "not a range within 2-4094"],
  [`bridges.a {}, interfaces.a.mac = "${mac}"`, "finds a card"],
  ["bonds.a {}", "has no port"],
  ['bonds.a { ports = ["x"], primary = "y" }', "not one of its ports"],
  ['bonds.a.ports = ["x"], vlans.v { id = 2, link = "x" }', "put it on the bond"],
  ['vlans.v { id = 2, link = "x" }, vlans.w { id = 2, link = "x" }', "both VLAN 2 on x"],
  ['bonds.a.ports = ["x", "y"], interfaces.a {}', "another lease at each boot"],
  ['interfaces.a { ipv6Only = true, gateways = ["192.0.2.1"] }', "has `ipv6Only`"],
  ['interfaces.a.settings = "DHCP=yes"', "must start with a [Section] line"],
  [table("rules = [{}]"), "would match every packet"],
  [table('rules = [{ from = "192.0.2.7", to = "2001:db8::1" }]'), "mixes IPv4 and IPv6"],
  [table('routes."::/0".link = "b"'), "not in `network.interfaces`"],
])("reports %s", (fields, message) => {
  expect(compile(`network { ${fields} }`).diagnostics.map((each) => each.message)).toContainEqual(
    expect.stringContaining(message),
  );
});
