import { describe, expect, it } from "vitest";
import { parse } from "yaml";
import { at, named, systemOf, textAt } from "../../generators/harness.ts";
import { exampleFleet, lockFor, systemIn } from "../../generators/storage/fleet.ts";
import { reportsOf } from "../../generators/storage/mistakes.ts";
import { findingsIn, mixedFleet, offering, server, tailscale } from "../../generators/topology/fleets.ts";

const watched = "monitoring.enable = true\n";
const watcher = (fields = "") => `monitoring.server { enable = true, webhooks.a = "http://127.0.0.1:1/", ${fields} }\n`;
const wireguard = (fields: string) => `wireguard.networks.home { subnet = "10.7.0.0/24", ${fields} }\n`;

type Files = Record<string, string>;

function targetsIn(files: Files, host: string) {
  const [nodes] = parse(textAt(systemIn(files, host), "/etc/prometheus/prometheus.yml")).scrape_configs;
  return nodes.static_configs.map(
    ({ targets, labels }: { targets: string[]; labels: { instance: string } }) => `${labels.instance} ${targets}`,
  );
}

describe("a server", () => {
  it("scrapes itself and every monitored host that it does not exclude", () => {
    const files = {
      "nas.hc": watcher('exclude = ["laptop"]') + tailscale(["a"]) + wireguard('endpoint = "nas.example.org"'),
      "laptop.hc": watched,
      "plain.hc": "",
      "six.hc": `${watched}host.address = "2001:db8::1"\nmonitoring.port = 9200`,
      "tail.hc": `${watched}host.name = "Shop.example.org"\nmonitoring.network = "tailscale"\n${tailscale(["a"])}`,
      "wire.hc": `${watched}monitoring.network = "home"\n${wireguard('address = "10.7.0.9"')}`,
    };
    expect(findingsIn(files)).toEqual([]);
    expect(targetsIn(files, "nas")).toEqual([
      "nas 127.0.0.1:9100",
      "six [2001:db8::1]:9200",
      "tail shop:9100",
      "wire 10.7.0.9:9100",
    ]);
  });

  it("keeps its samples and silences on a fresh root, and its receivers secret", () => {
    const system = systemIn({ ...exampleFleet, "nas.hc": exampleFleet["nas.hc"] + watcher() }, "nas");
    for (const name of ["metrics2", "alertmanager"]) {
      expect(at(system.persisted, `/var/lib/prometheus/${name}`).owner).toBe("prometheus");
    }
    expect(at(system.persisted, "/var/lib/hostc-metrics").kind).toBe("directory");
    expect(named(system.users, "prometheus").system).toBe(true);
    const receivers = at(system.files, "/persist/hostc/secrets/etc/hostc/monitoring/alertmanager.yml");
    expect(receivers).toMatchObject({ mode: "0600", owner: "root" });
  });

  it("gives Grafana a dashboard whose panels all use the provisioned source", () => {
    const system = systemOf(`${watcher("port = 9999")}monitoring.grafana.enable = true`);
    const provisioned = (kind: string) => parse(textAt(system, `/etc/grafana/provisioning/${kind}/hostc.yaml`));
    const [source] = provisioned("datasources").datasources;
    const { panels } = JSON.parse(textAt(system, `${provisioned("dashboards").providers[0].options.path}/fleet.json`));
    expect(source.url).toBe("http://127.0.0.1:9999");
    expect(panels).toHaveLength(10);
    for (const panel of panels) expect(panel.datasource).toEqual({ type: source.type, uid: source.uid });
  });
});

describe("node_exporter", () => {
  function exposure(web: string, nas = watcher()) {
    const system = systemIn({ "web.hc": `firewall.enable = true\n${web}`, "nas.hc": nas }, "web");
    const dropIn = system.files.find(({ path }) => path.includes("prometheus-node-exporter.service.d"));
    return [
      /listen-address=(\S+)/.exec(textAt(system, "/etc/default/prometheus-node-exporter"))?.[1],
      /^ *(.*9100.*)$/m.exec(textAt(system, "/etc/hostc/firewall.nft"))?.[1],
      dropIn && /IPAddressDeny=any\nIPAddressAllow=(.*)/.exec(textAt(system, dropIn.path))?.[1],
    ];
  }

  it("is open to all without a network", () => {
    expect(exposure(watched)).toEqual([":9100", "tcp dport { 9100 } accept", undefined]);
  });

  it("is open only to its network", () => {
    const web = `${watched}monitoring.network = "home"\n${wireguard("")}`;
    expect(exposure(web, watcher() + wireguard('endpoint = "nas"'))).toEqual([
      ":9100",
      'iifname "wg-home" ip saddr { 10.7.0.0/24 } tcp dport { 9100 } accept',
      "localhost 10.7.0.0/24",
    ]);
  });

  it("stays on loopback on a server, until another scrapes it", () => {
    expect(exposure(watcher(), "")).toEqual(["127.0.0.1:9100", undefined, undefined]);
    expect(exposure(watcher())[0]).toBe(":9100");
  });
});

describe("a backup server", () => {
  const edgesIn = (files: Files, host: string) =>
    textAt(systemIn({ ...files, [`${host}.hc`]: watched + files[`${host}.hc`] }, host), "/etc/hostc/monitoring/watched")
      .split("\n")
      .filter((line) => line.startsWith("backup "));

  it("watches every edge, by the schedules along its way", () => {
    const files = {
      ...mixedFleet,
      "kiosk.hc": `${mixedFleet["kiosk.hc"]}\ntime.zone = "Asia/Tokyo"\nsyncoid.jobs.push-nas-tank-state { schedule = "12:00", timeout = 3h }`,
      "nas.hc": `${mixedFleet["nas.hc"]}backup.server.schedule = "02:00"`,
      "vault.hc": `${mixedFleet["vault.hc"]}backup.server.schedule = "05:00"`,
    };
    expect(edgesIn(files, "nas")).toEqual([
      "backup db tank/pg cold/b/db/tank/pg 4500 72000 02:00 ''",
      "backup kiosk tank/state cold/b/kiosk/tank/state 4500 10800 12:00 Asia/Tokyo",
      "backup nas tank/photos cold/b/nas/tank/photos 4500 72000 02:00 ''",
      "backup laptop 'rpool/my home' 'cold/b/laptop/rpool/my home' 0 72000 02:00 ''",
    ]);
    expect(edgesIn(files, "vault")).toEqual([
      "backup db tank/pg cold/b/db/tank/pg 4500 72000 02:00 '' 05:00 ''",
      "backup kiosk tank/state cold/b/kiosk/tank/state 4500 72000 12:00 Asia/Tokyo 05:00 ''",
      "backup nas tank/photos cold/b/nas/tank/photos 4500 72000 05:00 ''",
    ]);
  });

  it("waits for the source's own snapshots, and watches an edge that is deferred", () => {
    const web = `${offering("tank/a/b")}sanoid.templates.slow.daily = 9\nsanoid.datasets."tank/a" { template = "slow", recursive = true }`;
    const files = { "web.hc": web, "nas.hc": server('schedule = "daily"'), ...lockFor() };
    expect(edgesIn(files, "nas")).toEqual(["backup web tank/a/b cold/b/web/tank/a/b 87300 72000 daily ''"]);
  });

  it("follows zrepl's runs too, through a relay", () => {
    const files = {
      "web.hc": `${offering("tank/a")}backup { engine = "zrepl", mode = "push" }\nzrepl.runs.push-nas.schedule = "12:00"`,
      "nas.hc": server(),
      "vault.hc": `${server('via = "nas"')}zrepl.runs.pull-nas { schedule = "18:00", timeout = 3h }`,
      ...lockFor("web", "nas", "vault"),
    };
    expect(edgesIn(files, "vault")).toEqual([
      "backup web tank/a cold/b/nas/cold/b/web/tank/a 4500 10800 12:00 '' 18:00 ''",
    ]);
  });

  it("is told to be monitored where the fleet has monitoring, unless it declines", () => {
    expect(findingsIn({ "nas.hc": server(), "eye.hc": watcher() })).toEqual([
      expect.stringMatching(/^nas: warning: no alert would tell of an overdue backup on nas/),
    ]);
    expect(findingsIn({ "nas.hc": `${server()}monitoring.enable = false`, "eye.hc": watcher() })).toEqual([]);
  });
});

it("reports mistakes", async () => {
  const eye = { "eye.hc": watcher() };
  const mail = (fields: string) => watcher(`mail { from = "a@example.org", ${fields} }`);
  await expect(
    reportsOf([
      `${watched}monitoring.network = "hom"`,
      `${watched}monitoring.network = "tailscale"`,
      [`${watched}monitoring.network = "home"\n${wireguard('endpoint = "box"')}`, eye],
      [`${watched}monitoring.address = "box:9100"`, eye],
      `${watched}monitoring.allowFrom = ["nas"]`,
      "monitoring.server.enable = true",
      "monitoring.server.retention = 1d",
      "monitoring.grafana.enable = true",
      watcher('exclude = ["nobody"]'),
      watcher("port = 9093"),
      watcher("retention = 5m"),
      watcher("repeat = 0s"),
      watcher('jobs.node.targets = ["a:1"]'),
      watcher('jobs.a.targets = ["http://a:1/"]'),
      watcher('alerts."too hot".expr = "up"'),
      watcher("alerts.HostDwon.wait = 5m"),
      watcher('ignoredUnits = ["nginx"]'),
      `${watcher("expose = true")}monitoring.allowFrom = ["192.0.2.1"]`,
      mail('to = [], host = "mx"'),
      mail('to = ["{{ .X }}@example.org"], host = "mx"'),
      mail('to = ["b@example.org"], host = "mx:25"'),
      mail('to = ["b@example.org"], host = "mx", user = "a"'),
    ]),
  ).toMatchFileSnapshot("golden/mistakes.txt");
});
