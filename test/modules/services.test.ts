import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { at, compile, named, publicKey, repository, systemOf, textAt } from "../generators/harness.ts";
import { hostc, scratchFolder } from "../support/hostc.ts";

const wiki = (more = "") =>
  `apps.wiki { image = "registry.example.org/wiki:2", port = 3000, domain = "wiki.example.org", data = ["/var/lib/wiki"], database = "postgresql", ${more} }\n`;
const gate = { "gate.hc": 'host.address = "192.0.2.1"\nproxy.enable = true' };
const web = `host.address = "192.0.2.2"\nfirewall.enable = true\n`;
const zfsRoot = `zfsRoot { enable = true, disks = ["/dev/disk/by-id/a"] }\nusers.root.authorizedKeys = ["${publicKey}"]\nnetwork.dhcp = true\n`;
const unit = "/etc/systemd/system/app-wiki.service";
const rulesOf = (system) => textAt(system, "/etc/hostc/firewall.nft");
const snapshotted = (system) => textAt(system, "/etc/sanoid/sanoid.conf").match(/(?<=^\[)(?!template).*(?=\])/gm);

it("has an example fleet that passes check", async () => {
  expect(await hostc(["check", join(repository, "examples/homelab")])).toMatchObject({ status: 0, stderr: "" });
});

it.each(["", 'backup.mode = force "push"', 'backup.engine = "zrepl"'])(
  "runs every service on each example host, with %j",
  async (more) => {
    const cwd = scratchFolder({
      "all.hc": `${more}
firewall.enable = true
monitoring.server { enable = true, webhooks.a = "http://a/" }
host.ip = "10.0.0.\${indexOf(keys(fleet), config.host.stem) + 1}"
dns.enable = true
proxy { enable = config.host.stem == "nas", tls = "internal" }
postgresql.enable = true
samba.shares.a { path = "/srv/a", users = ["admin"], writable = true }
nfs.exports."/srv/b" { clients = ["web"], writable = true }
apps.a { image = "a", port = 3000, domain = "\${config.host.stem}.example.org", database = "postgresql" }
apps.b { command = ["/bin/b"], data = ["/var/lib/b"] }`,
    });
    const { status, stderr } = await hostc(["check", join(repository, "hosts"), "--with", "all.hc"], { cwd });
    expect([status, stderr.match(/.*error.*/g)]).toEqual([0, null]);
  },
);

describe("an app's domain", () => {
  it("gives the other hosts a site, a record and a probe", () => {
    const system = systemOf(
      `${gate["gate.hc"]}\ndns.enable = true\nfirewall.enable = true\nmonitoring.server { enable = true, webhooks.a = "http://a/" }`,
      {
        "web.hc": web + wiki('health = "/ok"'),
      },
    );
    expect(textAt(system, "/etc/caddy/Caddyfile")).toContain(
      "wiki.example.org {\n\treverse_proxy http://192.0.2.2:3000\n}",
    );
    expect(textAt(system, "/etc/hostc/dnsmasq.conf")).toContain("host-record=wiki.example.org,192.0.2.1\n");
    expect(textAt(system, "/etc/prometheus/prometheus.yml")).toContain("https://192.0.2.1:443/ok");
  });

  it("opens its port to a proxy elsewhere alone, and keeps it on loopback for one beside it", () => {
    const far = systemOf(web + wiki(), gate);
    expect(
      rulesOf(far)
        .match(/.*3000.*/g)
        .map((line) => line.trim()),
    ).toEqual([
      "ip saddr { 192.0.2.1 } tcp dport { 3000 } accept",
      "ip saddr { 192.0.2.1 } ct status dnat meta l4proto tcp ct original proto-dst { 3000 } accept",
    ]);
    const near = systemOf(`${web}proxy.enable = true\n${wiki()}`, gate);
    expect([textAt(near, unit), rulesOf(near).includes("3000")]).toEqual([
      expect.stringContaining("--publish=127.0.0.1:3000:3000"),
      false,
    ]);
  });

  it("goes over the proxy's private network", () => {
    const member = (address: string) =>
      `wireguard.networks.lab { subnet = "10.100.0.0/24", address = "${address}", endpoint = "a.example.org" }\n`;
    const [proxy, app] = [
      `proxy { enable = true, network = "lab" }\n${member("10.100.0.1")}`,
      web + member("10.100.0.2") + wiki(),
    ];
    expect(rulesOf(systemOf(app, { "gate.hc": proxy }))).toContain(
      'iifname "wg-lab" ip saddr { 10.100.0.1 } tcp dport { 3000 }',
    );
    expect(textAt(systemOf(proxy, { "web.hc": app }), "/etc/caddy/Caddyfile")).toContain("http://10.100.0.2:3000");
  });
});

describe("an app's data", () => {
  it.each(["", "impermanence.enable = true\n"])("is saved and offered on a ZFS root, with %j", (fresh) => {
    const system = systemOf(web + zfsRoot + fresh + wiki(), gate);
    expect([at(system.persisted, "/var/lib/apps/wiki").source, snapshotted(system)]).toEqual([
      "/persist/save/var/lib/apps/wiki",
      ["zroot/save"],
    ]);
  });

  it("is only kept without `backup`", () => {
    const system = systemOf(web + zfsRoot + wiki("backup = false"), gate);
    expect(at(system.persisted, "/var/lib/apps/wiki").source).toBe("/persist/var/lib/apps/wiki");
  });

  it("can have a dataset, also on a backup server", () => {
    const system = systemOf(
      `${web}pools.tank {}\nbackup.server { enable = true, root = "tank/backups" }\n${wiki('dataset = "tank/wiki"')}`,
      gate,
    );
    expect([named(system.datasets, "tank/wiki").properties.mountpoint, snapshotted(system)]).toEqual([
      "/var/lib/apps/wiki",
      ["tank/wiki"],
    ]);
  });

  it("is shared from its store, where the snapshots are", () => {
    const system = systemOf(`${zfsRoot}samba.shares.a { path = "/srv/a", users = ["ada"], writable = true }`);
    expect(textAt(system, "/etc/samba/smb.conf")).toMatch(/path=\/persist\/save\/srv\/a\n.*vfs objects=shadow_copy2/s);
    const nested = systemOf(
      `${zfsRoot}samba.shares.a { path = "/srv/a", users = ["ada"], writable = true }\ndatasets."zroot/b".mountpoint = "/srv/a/b"`,
    );
    expect(textAt(nested, "/etc/samba/smb.conf")).toContain("path=/srv/a\n");
  });
});

it.each([
  ["nginx", "docker.io/library/nginx:latest"],
  ["ada/wiki:2", "docker.io/ada/wiki:2"],
  ["localhost:5000/a/b", "localhost:5000/a/b:latest"],
  [`example.org/a:1@sha256:${"0".repeat(64)}`, `example.org/a@sha256:${"0".repeat(64)}`],
])("reads the image %s as Docker does", (written, meant) => {
  expect(systemOf(`apps.a.image = "${written}"`).resources.apps.a.images).toEqual([meant]);
});

it("finds a Compose file beside the module that names it, and moves only the volumes that podman would keep", () => {
  const yaml =
    "x: &common {image: nginx}\nservices:\n  a: {<<: *common, volumes: [own:/a]}\nvolumes:\n  own:\n  theirs: {external: true}\n";
  const system = systemOf('import "sub/app.hc"', { "sub/app.hc": 'apps.a.compose = "c.yaml"', "sub/c.yaml": yaml });
  expect(JSON.parse(textAt(system, "/etc/hostc/apps/a.compose.json"))).toMatchObject({
    services: { a: { image: "docker.io/library/nginx:latest", volumes: ["own:/a"] } },
    volumes: { own: { driver_opts: { device: "/var/lib/apps/a/volumes/own" } }, theirs: { external: true } },
  });
});

it("keeps a user's text as text", () => {
  const system = systemOf(
    `postgresql { enable = true, settings.log_line_prefix = "a'\\\\\\nb" }\nnfs.exports."/a b#c".clients = ["::1"]`,
  );
  expect(textAt(system, "/etc/postgresql/17/main/conf.d/hostc.conf")).toContain("log_line_prefix = 'a''\\\\\\nb'\n");
  expect(textAt(system, "/etc/exports.d/hostc.exports")).toMatch(/^\/a\\040b\\043c ::1\(ro,/);
});

const command = (name: string, more: string) => `apps.${name} { command = ["/bin/true"], ${more} }\n`;

it.each([
  [
    command("a", "port = 80") + command("b", "port = 80"),
    {},
    "the app a and the app b both listen on TCP port 80 of box",
  ],
  [command("a", "port = 22"), {}, "sshd and the app a both listen on TCP port 22"],
  [`proxy.enable = true\n${command("a", "port = 443")}`, {}, "both listen on TCP port 443"],
  [
    `${command("a", "port = 81")}apps.b.compose = "services:\\n  b: {image: b, ports: ['127.0.0.1:81:80']}"`,
    {},
    "both listen on TCP port 81",
  ],
  [
    web + wiki(),
    { ...gate, "other.hc": wiki() },
    "the app wiki of box and the app wiki of other both have the domain wiki.example.org",
  ],
  [
    'proxy { enable = true, sites."wiki.example.org".root = "/a" }',
    { "web.hc": wiki() },
    "takes exactly one of `to`, `root` and `redirect`",
  ],
  [
    web + wiki(),
    { ...gate, "second.hc": "proxy.enable = true" },
    "the fleet has the proxies gate and second; choose one",
  ],
  [web + wiki(), { "gate.hc": "proxy.enable = true" }, "set `host.ip` on gate"],
  [
    command("a", 'data = ["/srv"]') + command("b", 'data = ["/srv/b"]'),
    {},
    "the apps a and b both have data in /srv/b",
  ],
  [command("a", 'image = "a"'), {}, "takes exactly one of `image`, `compose`, `command` and `unit`"],
  [command("a", 'health = "/"'), {}, "the app a needs a `port`"],
  ['apps.a.image = "Not An Image"', {}, "is not the name of an image"],
  ['apps.a.compose = "none.yaml"', {}, "there is no such file"],
  ['apps.a.compose = "a: [\\n"', {}, "this is not YAML"],
  ['apps.a.compose = "services:\\n  a: {build: .}"', {}, "the service a of the app a needs an `image`"],
  ['proxy { enable = true, sites."a.home.arpa".root = "/a" }', {}, "no public authority certifies a.home.arpa"],
  ["dns.enable = true", {}, "set `host.ip` or `dns.listen`"],
  ['postgresql { enable = true, databases."a; drop" {} }', {}, "cannot name a role or database"],
  ['samba.shares.a.path = "/a"', {}, "nobody could connect to the share a"],
  ['nfs.exports."/a".clients = ["nobody"]', {}, "is no host of this fleet, IP address or subnet"],
  ['files."/a".url = "https://example.org/a"', {}, "a download needs a `sha256`"],
  ['files."/a".lines = ["a\\nb"]', {}, "is not one line of text"],
  ['directories."/a".source = "none"', {}, "there is no such folder"],
  [
    'apt.absent = ["nftables"]\nfirewall.enable = true',
    {},
    "nftables is to be absent, but a feature of this host needs it",
  ],
])("refuses %j, at a line of the user's", (source, peers, message) => {
  const headlines = compile(source, peers)
    .report.split("\n")
    .filter((line) => line.includes(message));
  expect(headlines[0]).toMatch(/^\w+\.hc:\d+:\d+: error/);
});
