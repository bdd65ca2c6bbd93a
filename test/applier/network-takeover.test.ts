// Networks that a container cannot have, as `ip -json` prints them.
import { describe, expect, it } from "vitest";
import { parseFindings } from "../../applier/resources/findings/findings.ts";
import { declaredNetwork } from "../../applier/resources/takeover/network.ts";
import { networkLosses } from "../../applier/resources/takeover/network-losses.ts";
import { describeNetwork } from "../../operations/adopt/network.ts";
import { systemOf } from "../generators/harness.ts";

function link(ifname: string, addresses: string[], more = {}) {
  const addr_info = addresses.map((text) => {
    const [local, length, dynamic] = text.split(/[/ ]/);
    return { local, prefixlen: Number(length), scope: "global", dynamic: dynamic ? true : undefined };
  });
  const ifindex = Number(ifname.at(-1)) + 2;
  return { ifname, ifindex, link_type: "ether", address: `02:00:00:00:00:0${ifindex}`, mtu: 1500, addr_info, ...more };
}

function machine(sections: Record<string, string | object[]>) {
  const text = (body: string | object[]) => (typeof body === "string" ? body : JSON.stringify(body));
  return parseFindings(
    Object.entries(sections).reduce((all, [name, body]) => `${all}\n== ${name}\n${text(body)}\n`, ""),
  );
}

/** What a plan says when the network is taken over as `init` describes it, or as `source` does. */
function takeOver(sections: Record<string, string | object[]>, source = describeNetwork(machine(sections)).join("\n")) {
  const replaces = "ifupdown" in sections;
  const declared = declaredNetwork(systemOf(`${source}\nnetwork.replaceIfupdown = ${replaces}`), replaces);
  return networkLosses(machine(sections), declared).map(({ level, name, reason }) => `${level} ${name}: ${reason}`);
}

const eth0 = link("eth0", ["192.0.2.7/24"]);
const stanza = "auto eth0\niface eth0 inet static\naddress 192.0.2.7/24\n";
const kind = (info_kind: string) => ({ linkinfo: { info_kind } });

it("loses nothing of a rented server with a routed subnet, an alias and IPv6", () => {
  const ifupdown = `${stanza}gateway 192.0.2.1
up route add -net 192.0.2.0 netmask 255.255.255.192 gw 192.0.2.1 dev eth0
down route del -net 192.0.2.0 netmask 255.255.255.192
iface eth0:1 inet static\naddress 198.51.100.9\nnetmask 32
iface eth0 inet6 static\naddress 2001:db8::2\nnetmask 64\ngateway fe80::1
post-up /sbin/ip -6 addr add 2001:db8::3/64 dev $IFACE || true`;
  const links = [link("eth0", ["192.0.2.7/24", "198.51.100.9/32", "2001:db8::2/64", "2001:db8::3/64"])];
  const routes4 = ["default", "192.0.2.0/26"].map((dst) => ({ dst, gateway: "192.0.2.1", dev: "eth0" }));
  const routes6 = [{ dst: "default", gateway: "fe80::1", dev: "eth0", metric: 1024 }];
  expect(takeOver({ ifupdown, links, routes4, routes6 })).toEqual([]);
  expect(
    takeOver({ ifupdown, links, routes4, routes6 }, 'network.interfaces.eth0.addresses = ["192.0.2.7/24"]'),
  ).toEqual([
    "consent eth0: it would lose the address 198.51.100.9/32, the address 2001:db8::2/64, the address 2001:db8::3/64, " +
      "the route 0.0.0.0/0 via 192.0.2.1, the route 192.0.2.0/26 via 192.0.2.1, the route ::/0 via fe80::1",
  ]);
});

it("keeps the order of two uplinks", () => {
  const links = [eth0, link("eth1", ["198.51.100.7/24"])];
  const routes4 = [
    { dst: "default", gateway: "192.0.2.1", dev: "eth0" },
    { dst: "default", gateway: "198.51.100.1", dev: "eth1", metric: 200 },
  ];
  const found = { links, routes4, ifupdown: `${stanza}iface eth1 inet static` };
  expect(takeOver(found)).toEqual([]);
  const equal = describeNetwork(machine(found)).join("\n").replace("metric = 200", "metric = 0");
  expect(takeOver(found, equal)).toEqual([expect.stringContaining("the route 0.0.0.0/0 via 198.51.100.1 metric 200")]);
});

it.each([
  [
    "a bond",
    { ifupdown: `${stanza}auto bond1\niface bond1 inet manual\nbond-slaves eth2` },
    /^refuse bond1: .* this bond/,
  ],
  ["a VLAN", { ifupdown: `${stanza}auto eth0.5\niface eth0.5 inet dhcp` }, /^refuse eth0.5: .* this VLAN/],
  ["Wi-Fi", { ifupdown: `${stanza}wpa-psk hunter2` }, /^refuse eth0: (?!.*hunter2).* Wi-Fi/],
  [
    "a tunnel that a hook makes",
    {
      ifupdown: `${stanza}iface wg1 inet manual`,
      links: [eth0, link("wg1", [], { link_type: "none", ...kind("wireguard") })],
    },
    /^refuse wg1: .* this wireguard/,
  ],
  ["a hook", { ifupdown: `${stanza}pre-up iptables-restore </etc/rules` }, /^consent eth0: .*`pre-up iptables-restore/],
  [
    "a link that is down",
    { ifupdown: `${stanza}iface eth1 inet static\naddress 10.0.0.1/8`, links: [eth0, link("eth1", [])] },
    /^consent eth1: .*the address 10.0.0.1\/8/,
  ],
  ["a link that is gone", { ifupdown: `${stanza}allow-hotplug eth5\niface eth5 inet dhcp` }, /^note eth5: /],
  [
    "a blackhole",
    { ifupdown: stanza, routes4: [{ type: "blackhole", dst: "10.0.0.0/8" }] },
    /^consent routing: .*10.0.0.0\/8 blackhole/,
  ],
  [
    "a route's source address",
    { ifupdown: stanza, routes4: [{ dst: "10.0.0.0/8", dev: "eth0", prefsrc: "192.0.2.7" }] },
    /^consent eth0: .*src 192.0.2.7/,
  ],
  [
    "an address that a program added",
    { ifupdown: stanza, links: [link("eth0", ["192.0.2.7/24", "192.0.2.99/32"])], "configured addresses": "192.0.2.7" },
    /^consent eth0: it would lose the address 192.0.2.99\/32$/,
  ],
  [
    "NetworkManager in waiting",
    { ifupdown: stanza, "network managers": "NetworkManager" },
    /^consent NetworkManager: /,
  ],
  [
    "name servers that resolvconf hands on",
    { ifupdown: `${stanza}dns-nameservers 192.0.2.53`, "network managers": "resolvconf" },
    /^consent eth0: .*the name server 192.0.2.53/,
  ],
  [
    "a setting of cloud-init's file",
    {
      "networkd 2":
        "/run/systemd/network/10-netplan-eth0.network\n [Network]\n LinkLocalAddressing=ipv6\n IPMasquerade=ipv4",
    },
    /^consent eth0: it would lose `IPMasquerade=ipv4` of \/run/,
  ],
  [
    "a file that beats hostc's",
    { "networkd 2": "/etc/systemd/network/00-mine.network" },
    /^refuse eth0: .*would have no effect/,
  ],
  [
    "the lease of another DHCP client",
    {
      ifupdown: "iface eth0 inet dhcp",
      links: [link("eth0", ["192.0.2.7/24 dynamic"])],
      routes4: [{ dst: "default", gateway: "192.0.2.1", dev: "eth0" }],
    },
    /^note eth0: another DHCP client/,
  ],
])("names %s", (_, sections, verdict) => {
  expect(takeOver({ links: [eth0], ...sections })).toEqual([expect.stringMatching(verdict)]);
});

it("refuses to take a port out of its bridge by `network.dhcp`", () => {
  const links = [link("eth0", [], { master: "br1" }), link("br1", ["192.0.2.7/24"], kind("bridge"))];
  expect(takeOver({ links }, "network.dhcp = true")).toEqual([
    expect.stringMatching(/^refuse eth0: it is a port of br1/),
  ]);
});

it("only notes the loss of what was set by hand on a machine that was not adopted", () => {
  expect(takeOver({ links: [eth0] }, "network.interfaces.eth0 {}")).toEqual([
    "note eth0: it would lose the address 192.0.2.7/24",
  ]);
});

describe("a VLAN-aware bridge over a bond, with an address on a VLAN", () => {
  const info = (info_kind: string, info_data: object) => ({ linkinfo: { info_kind, info_data } });
  const address = "02:00:00:00:00:03";
  const links = [
    link("eth0", [], { master: "bond5", address, permaddr: "02:00:00:00:00:02" }),
    link("eth1", [], { master: "bond5" }),
    link("bond5", [], { master: "vmbr6", address, ...info("bond", { mode: "802.3ad", xmit_hash_policy: "layer3+4" }) }),
    link("vmbr6", [], { address, ...info("bridge", { stp_state: 0, vlan_filtering: 1 }) }),
    link("vmbr6.7", ["192.0.2.7/24"], { link: "vmbr6", address, ...info("vlan", { protocol: "802.1Q", id: 7 }) }),
    link("tap100i0", [], { master: "vmbr6", ...kind("tun") }),
  ];
  const ifupdown = `iface eth0 inet manual\niface eth1 inet manual
auto bond5\niface bond5 inet manual\nbond-slaves eth0 eth1\nbond-miimon 100\nbond-mode 802.3ad\nbond-xmit-hash-policy layer3+4
auto vmbr6\niface vmbr6 inet manual\nbridge-ports bond5\nbridge-stp off\nbridge-fd 0\nbridge-vlan-aware yes\nbridge-vids 7 20-30
auto vmbr6.7\niface vmbr6.7 inet static\naddress 192.0.2.7/24`;
  const source = describeNetwork(machine({ links, ifupdown })).join("\n");

  it("is described whole, with the port first whose hardware address the bond has", () => {
    expect(source).toMatch(/bonds.bond5 \{\s+ports = \["eth1", "eth0"\]\s+mode/);
    expect(source).toContain('vlans = [7, "20-30"]');
    expect(takeOver({ links, ifupdown })).toEqual([]);
  });

  it.each([
    ['"802.3ad"', '"balance-rr"', /^refuse bond5: it is not as declared: it has Mode=802.3ad;/],
    ["id = 7", "id = 8", /^refuse vmbr6.7: it is not as declared: it has Id=7;/],
    ['["eth1", "eth0"]', '["eth1"]', /^refuse bond5: it is not as declared: it lies on eth0;/],
    ['7, "20-30"', "7", /^consent vmbr6: it would lose the VLANs 20-30$/],
  ])("is not taken over with %s turned into %s", (from, to, verdict) => {
    expect(takeOver({ links, ifupdown }, source.replace(from, to))).toContainEqual(expect.stringMatching(verdict));
  });
});

it("keeps a routing table that has a name, and its rule", () => {
  const found = {
    ...{ links: [eth0], "routing tables": "200 isp", rules4: "32765:\tfrom 192.0.2.7 lookup isp\n" },
    ifupdown: `${stanza}post-up ip route add default via 192.0.2.9 table isp\npost-up ip rule add from 192.0.2.7 table isp`,
    routes4: [{ dst: "default", gateway: "192.0.2.9", dev: "eth0", table: "isp" }],
  };
  expect(describeNetwork(machine(found)).at(-1)).toContain("id = 200");
  expect(takeOver(found)).toEqual([]);
});

it("lets an address move from a card to a new bridge over it", () => {
  const source = 'network.bridges.br1.ports = ["eth0"]\nnetwork.interfaces.br1.addresses = ["192.0.2.7/24"]';
  expect(takeOver({ links: [eth0], ifupdown: stanza }, source)).toEqual([]);
});
