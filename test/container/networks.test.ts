// The lab's kernel may lack bonds and VLANs, so those are in test/machine/networks.test.ts.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { type Container, releases, startContainer, whyNoContainers } from "../lab/index.ts";
import { Subject, writeFiles } from "../support/hostc.ts";

const base = "wayBack.timeout = 6s\n";
const bridged = (address: string, bridge = "") => `${base}network.bridges.br0 { ports = ["lan0"], ${bridge} }
network.interfaces.br0 { addresses = ["${address}/24"], gateways = ["192.0.2.1"], metric = 50 }\n`;

describe.skipIf(whyNoContainers()).each(releases)("a bridge on %s", (release) => {
  let guest: Container;
  let box: Subject;
  const addresses = () => guest.must("ip -4 -oneline address show scope global | awk '{ print $2, $4 }'");
  const ports = () => guest.must("ip -brief link show master br0 | sed 's/[@ ].*//' | sort | xargs");

  beforeAll(async () => {
    guest = await startContainer({ release });
    await guest.must(`for link in lan0 lan1 vnet0; do ip link add $link type veth peer name far-$link; ip link set far-$link up; done
ip link set lan0 up; ip address add 192.0.2.7/24 dev lan0
ip route add default via 192.0.2.3 table 100; ip rule add from 192.0.2.7 table 100 priority 900`);
    box = new Subject([]);
    // Still inside the container's own network, but at the address that is asked for.
    writeFiles(box.folder, { ssh: readFileSync(guest.sshConfig, "utf8").replace("nc 127.0.0.1", "nc -w 300 %h") });
    box.flags = ["--target", "root@192.0.2.7", "--ssh-config", join(box.folder, "ssh")];
  });
  beforeEach(({ onTestFailed }) =>
    onTestFailed(async () => console.log(await guest.must("networkctl; journalctl -n 40 -o cat -u systemd-networkd"))),
  );
  afterAll(() => guest?.stop());

  it("goes again if it was made with a wrong address, and the card gets back its own, its routes and its rules", async () => {
    const state = "ip -4 rule; ip route show table 100; ip -brief link | cut -c -20";
    const before = await guest.must(state);
    expect((await box.tryApply(bridged("198.51.100.7"))).stderr).toMatch(/no new login confirmed it/);
    expect([await addresses(), await guest.must(state)]).toEqual(["lan0 192.0.2.7/24\n", before]);
  });

  it("takes over the address of its port", async () => {
    await box.apply(bridged("192.0.2.7"));
    expect([await addresses(), await ports()]).toEqual(["br0 192.0.2.7/24\n", "lan0\n"]);
    expect(await guest.must("ip route show default")).toMatch(/^default via 192.0.2.1 dev br0 .*metric 50 /);
  });

  it("is changed in place, so that a guest stays on it", async () => {
    await guest.must("ip link set vnet0 master br0");
    await box.apply(bridged("192.0.2.7", 'mac = "02:00:00:00:00:07", ports = ["lan1"]'));
    expect([await ports(), await guest.must("ip -brief link show br0 | awk '{ print $3 }'")]).toEqual([
      "lan0 lan1 vnet0\n",
      "02:00:00:00:00:07\n",
    ]);
    await box.apply(bridged("192.0.2.7", 'mac = "02:00:00:00:00:07"'));
    expect(await ports()).toBe("lan0 vnet0\n");
  });

  it("gets a port back that was taken out by hand", async () => {
    await guest.must("systemctl kill -s STOP systemd-networkd; ip link set lan0 nomaster");
    expect((await box.plan()).summary).toEqual(["run task network-port-lan0-of-br0"]);
    await guest.must("systemctl kill -s CONT systemd-networkd");
    await box.apply();
    expect(await ports()).toBe("lan0 vnet0\n");
  });

  it("routes by a table of its own, until that leaves the config", async () => {
    const way = "ip route get 203.0.113.1 from 192.0.2.7 | head -n 1";
    await box.apply(`${bridged("192.0.2.7")}network.routingTables.other {
  id = 100, routes."0.0.0.0/0" { link = "br0", via = "192.0.2.3" }, rules = [{ from = "192.0.2.7" }]
}
network.interfaces.br0.settings = "[Route]\\nType=blackhole\\nDestination=10.0.0.0/8"`);
    expect(await guest.must(`${way}; ip route show type blackhole`)).toMatch(
      /via 192.0.2.3 dev br0 table 100.*10.0.0.0\/8/s,
    );
    await box.apply(bridged("192.0.2.7"));
    expect(await guest.must(`${way}; ip rule | wc -l`)).toMatch(/via 192.0.2.1 dev br0 .*\n3\n$/);
  });

  it("comes back if its removal cuts hostc off, and goes if the address moves back to the card", async () => {
    const plain = (address: string) => `${base}network.interfaces.lan0.addresses = ["${address}/24"]\n`;
    expect((await box.tryApply(plain("198.51.100.7"))).stderr).toContain("has undone this run");
    expect([await addresses(), await ports()]).toEqual(["br0 192.0.2.7/24\n", "lan0\n"]);
    await box.apply(plain("192.0.2.7"));
    expect([await addresses(), await guest.must("ip -brief link show type bridge")]).toEqual([
      "lan0 192.0.2.7/24\n",
      "",
    ]);
  });
});
