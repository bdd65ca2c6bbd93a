import { expect, it } from "vitest";
import { at, named, systemOf, textAt } from "../generators/harness.ts";
import { exampleFleet, lockFor, systemIn, unitLines } from "../generators/storage/fleet.ts";
import { reportsOf } from "../generators/storage/mistakes.ts";
import { server, topologyIn } from "../generators/topology/fleets.ts";

const guest = (name: string, fields = "") => `guests.${name} { dataset = "tank/vm/${name}", size = 8GiB, ${fields} }\n`;
const pool = "pools.tank {}\n";
const definition = "/etc/hostc/guests/a.xml";

it("makes a volume, which is snapshotted and backed up unless that is turned off", () => {
  const files = {
    "box.hc": pool + guest("a") + guest("b", "backup = false"),
    "nas.hc": server(),
    ...lockFor("box", "nas"),
  };
  const system = systemIn(files, "box");
  expect(named(system.datasets, "tank/vm/a")).toMatchObject({
    volume: { size: 8 * 2 ** 30 },
    initial: { volblocksize: "65536" },
  });
  expect(textAt(system, "/etc/sanoid/sanoid.conf").match(/^\[tank.*/gm)).toEqual(["[tank/vm/a]"]);
  expect(topologyIn(files).edges).toMatchObject([{ from: "box", dataset: "tank/vm/a", to: "nas" }]);
});

// A new UUID or MAC would make every existing guest a stranger to libvirt and to its network.
it("keeps its definition, with the ids that it derives", async () => {
  const system = systemOf(pool + guest("a", `iso = "/srv/a&b <1>.iso", devices = '<watchdog model="i6300esb"/>'`));
  await expect(textAt(system, definition)).toMatchFileSnapshot("golden/guest.xml");
});

it("gives the same guest other ids on another host", () => {
  const files = { "one.hc": pool + guest("a"), "two.hc": pool + guest("a") };
  const ids = ["one", "two"].flatMap((host) => textAt(systemIn(files, host), definition).match(/<(uuid|mac).*/g));
  expect(new Set(ids).size).toBe(4);
});

it("restarts a guest for no change, and not with libvirtd", () => {
  const system = systemOf(pool + guest("a"));
  expect(system.files.flatMap(({ triggers }) => triggers.restart)).not.toContain("guest-a.service");
  expect(at(system.files, definition).triggers.reload).toEqual(["guest-a.service"]);
  expect(unitLines(system, "guest-a.service").filter((line) => /^(Requires|BindsTo|PartOf)=/.test(line))).toEqual([]);
});

it("starts a guest unless it is told not to", () => {
  const { units } = systemOf(pool + guest("a") + guest("b", "start = false"));
  expect(["a", "b"].map((name) => named(units, `guest-${name}.service`).state)).toEqual(["active", "any"]);
});

it("opens DHCP and DNS only for the NAT network", () => {
  const rules = (fields: string) =>
    textAt(systemOf(`firewall.enable = true\n${pool}${guest("a", fields)}`), "/etc/hostc/firewall.nft");
  expect(rules("")).toContain('iifname "virbr0" udp dport { 53, 67 } accept');
  expect(rules('bridge = "br0"')).not.toContain("virbr0");
});

it("keeps the UEFI variables on a fresh root", () => {
  const system = systemIn({ ...exampleFleet, "nas.hc": exampleFleet["nas.hc"] + guest("a") }, "nas");
  const [, directory = ""] = /<nvram .*>(.*)\/a_VARS/.exec(textAt(system, definition)) ?? [];
  expect(at(system.persisted, directory).kind).toBe("directory");
});

it("reports mistakes", async () => {
  const mistakes = [
    guest("a"),
    `${pool}guests."a b" { dataset = "tank/a", size = 1GiB }`,
    `${pool}guests.a { dataset = "tank", size = 1GiB }`,
    `${pool}guests.a { dataset = "tank/a b", size = 1GiB }`,
    `${pool}guests.a.dataset = "tank/a"`,
    `${pool}guests.a { dataset = "tank/a", size = 1000B }`,
    `${pool}${guest("a")}guests.b { dataset = "tank/vm/a", size = 8GiB }`,
    pool + guest("a", 'mac = "02:00:00:00:00:01"') + guest("b", 'mac = "02:00:00:00:00:01"'),
    pool + guest("a", 'mac = "01:00:00:00:00:01"'),
    pool + guest("a", "memory = 512KiB"),
    pool + guest("a", "shutdownTimeout = 0s"),
    pool + guest("a", 'iso = "/a\\nb"'),
    pool + guest("a", 'bridge = "br0\\"/>"'),
    `${pool}${guest("a")}host.arch = "arm64"`,
  ];
  await expect(reportsOf(mistakes)).toMatchFileSnapshot("golden/guests.txt");
});
