import { expect, it } from "vitest";
import { at, compile, systemOf, textAt } from "../generators/harness.ts";
import { reportsOf } from "../generators/storage/mistakes.ts";

const rules = "/etc/hostc/firewall.nft";
const firewall = (fields: string) => `firewall { enable = true, ${fields} }\n`;
const linesOf = (source: string) => textAt(systemOf(source), rules).split(/\n */);
const openings = (source: string) => linesOf(source).filter((line) => / dport \{/.test(line));

it("does nothing until it is enabled, whatever features ask for", () => {
  expect(systemOf("firewall.rules.a.tcp = [80]")).toEqual(systemOf(""));
});

it("drops by default, and opens sshd's ports", () => {
  const lines = linesOf(`${firewall("")}ssh { enable = true, port = 2200, extraPorts = [2200, 2022] }`);
  expect(lines).toContain("type filter hook input priority filter; policy drop;");
  expect(lines).toContain("elements = { 2200, 2022 }");
  expect(openings(firewall(""))).toEqual([]);
});

it("opens ports by protocol, link and source", () => {
  const rule =
    'rules.a { tcp = [53], udp = [53], interface = "lan0", from = ["192.0.2.0/24", "2001:db8::1", "10.0.0.1"] }';
  expect(openings(firewall(`allowTcp = [80, 443], allowUdp = [123], ${rule}`))).toEqual([
    "tcp dport { 80, 443 } accept",
    "udp dport { 123 } accept",
    'iifname "lan0" ip saddr { 192.0.2.0/24, 10.0.0.1 } tcp dport { 53 } accept',
    'iifname "lan0" ip saddr { 192.0.2.0/24, 10.0.0.1 } udp dport { 53 } accept',
    'iifname "lan0" ip6 saddr { 2001:db8::1 } tcp dport { 53 } accept',
    'iifname "lan0" ip6 saddr { 2001:db8::1 } udp dport { 53 } accept',
  ]);
});

it("reloads new rules, since a restart would drop the table for a moment", () => {
  expect(at(systemOf(firewall("")).files, rules).triggers).toMatchObject({
    reload: ["hostc-firewall.service"],
    restart: [],
  });
});

it("reports mistakes", async () => {
  const mistakes = [
    "allowTcp = [0]",
    'rules.a.interface = "lan0"',
    'rules.a { tcp = [1], interface = "a\\" accept" }',
    'rules.a { tcp = [1], from = ["nas"] }',
    'rules.a { tcp = [1], from = ["10.0.0.0/33"] }',
  ];
  await expect(reportsOf(mistakes.map(firewall))).toMatchFileSnapshot("golden/firewall.txt");
});

it.each([
  ['allowTcpRanges = ["90-80"]', "90-80 is not a range of ports"],
  ['rules.a.udpRanges = ["1-70000"]', "1-70000 is not a range of ports"],
  ['rules.a { tcp = [22], limit = "5/minute" }', "cannot limit sshd's port"],
])("refuses %s", (fields, message) => {
  expect(compile(firewall(fields)).diagnostics).toMatchObject([{ message: expect.stringContaining(message) }]);
});
