import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { quote, type Vm, waitFor, whyNoMachines } from "../lab/index.ts";
import { cableIps, mustRunJob, Network, plugIn, servers, snapshotsOf } from "../support/network.ts";

const packages = [
  "zfs-zed",
  "wireguard-tools",
  "prometheus-node-exporter",
  "prometheus-node-exporter-collectors",
  "smartmontools",
  "prometheus",
  "prometheus-alertmanager",
  "promtool",
];
const member = 'wireguard.networks.lab.subnet = "10.100.0.0/24"\nfirewall.enable = true';
const nasOnMesh = `${member}
wireguard.networks.lab.endpoint = "${cableIps[0]}"
backup.network = "lab"
packages = ["busybox"]
firewall.allowTcp = [8080]
firewall.rules.inner { tcp = [8081], interface = "wg-lab" }
for port in [8080, 8081, 8082] {
  systemd.services."page-\${port}" {
    command = ["/usr/bin/busybox", "httpd", "-f", "-p", "\${port}", "-h", "/etc"]
    wantedBy = ["multi-user.target"]
  }
}`;

describe.skipIf(whyNoMachines())("nas and vault in a WireGuard network, behind firewalls", () => {
  let network: Network<"nas" | "vault">;
  let nas: Vm;
  let vault: Vm;

  const openPorts = async (address: string) =>
    vault.must(
      `for port in 22 8080 8081 8082; do if timeout 5 bash -c "exec 3<>/dev/tcp/${address}/$port"; then echo $port; fi; done | xargs`,
    );

  beforeAll(async () => {
    network = await Network.start({ nas: { ...servers.nas, packages }, vault: { ...servers.vault, packages } }, true);
    ({ nas, vault } = network.lan.machines);
    await Promise.all([plugIn(nas, 0), plugIn(vault, 1)]);
    network.configure({ nas: nasOnMesh, vault: member });
  });
  afterAll(() => network?.lan.stop());

  it("is set up by one apply, with its addresses and keys in the lock file", async () => {
    await network.must("apply", "hosts", "--yes");
    expect(await network.leftToDo()).toEqual([]);
    const { hosts } = JSON.parse(readFileSync(join(network.folder, "hosts/hostc.lock"), "utf8"));
    expect([hosts.nas.values, hosts.vault.values]).toEqual([
      { "wireguard-lab": "10.100.0.1" },
      { "wireguard-lab": "10.100.0.2" },
    ]);
    expect(`wireguard ${await nas.must("wg show wg-lab public-key")}`).toBe(`${hosts.nas.keys["wireguard-lab"]}\n`);
  });

  it("runs a backup through the tunnel", async () => {
    await nas.must("head -c 4M /dev/urandom >/srv/photos/a; systemctl start sanoid.service");
    await mustRunJob(vault, "backup-nas-tank-photos");
    expect(await snapshotsOf(vault, "cold/backups/nas/tank/photos")).toEqual(await snapshotsOf(nas, "tank/photos"));
    expect(Number(await vault.must("wg show wg-lab transfer | cut -f 2"))).toBeGreaterThan(4 * 2 ** 20);
  });

  it("keeps a closed port closed, and one for the tunnel to the tunnel", async () => {
    expect(await nas.must("ss -Hltn 'sport >= 8080 and sport <= 8082' | wc -l")).toBe("3\n");
    expect([await openPorts(cableIps[0]), await openPorts("10.100.0.1")]).toEqual(["22 8080\n", "22 8080 8081\n"]);
  });

  it("has vault scrape nas through the tunnel, and raise an alert for a degraded pool", async () => {
    const watched = 'monitoring { enable = true, network = "lab" }';
    const server = 'monitoring.server { enable = true, webhooks.nobody = "http://127.0.0.1:9/" }';
    network.configure({ nas: `${nasOnMesh}\n${watched}`, vault: `${member}\n${watched}\n${server}` });
    await network.must("apply", "hosts", "--yes");
    await nas.must(
      "zpool scrub -w tank; zpool offline tank $(zpool list -HvP tank | cut -f 2 | grep -m 1 ^/dev); systemctl start hostc-metrics",
    );
    await vault.must("systemctl start hostc-metrics");
    const query = async (expression: string) =>
      JSON.parse(
        await vault.must(`curl -sS 127.0.0.1:9090/api/v1/query --data-urlencode ${quote(`query=${expression}`)}`),
      ).data.result;
    await waitFor("the alert", async () => (await query('ALERTS{alertname="PoolNotOnline"}')).length > 0, {
      timeoutMs: 300_000,
      intervalMs: 5000,
    });
    expect(await query('ALERTS{alertstate="firing"}')).toMatchObject([{ metric: { instance: "nas", pool: "tank" } }]);
    expect(await query('time() - hostc_pool_scrub_timestamp_seconds{instance="nas"} < 300')).toHaveLength(1);
    const taken = await vault.must(
      "zfs list -Hp -t snapshot -s creation -o creation cold/backups/nas/tank/photos | tail -n 1",
    );
    expect(await query("hostc_backup_snapshot_timestamp_seconds")).toMatchObject([
      { value: [expect.anything(), taken.trim()] },
    ]);
    expect((await vault.run(`curl -m 5 ${cableIps[0]}:9100`)).status).toBe(28);
  });

  it("comes back like that after a reboot", async () => {
    await nas.reboot();
    await waitFor("the tunnel", async () => (await openPorts("10.100.0.1")) === "22 8080 8081\n", {
      timeoutMs: 180_000,
    });
    expect(await nas.must("systemctl --failed --no-legend")).toBe("");
  });
});
