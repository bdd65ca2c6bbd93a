import { expect, it } from "vitest";
import { parseFindings } from "../../applier/resources/findings/findings.ts";
import { describePackages } from "../../operations/adopt/packages.ts";
import { hostc, Subject, scratchFolder } from "../support/hostc.ts";

const described = `
users.ada { sudo = true, authorizedKeys = ["ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIMK/ohpnc/VtBQpFbRioxeH4PM6TWrocnCzoROxZulAh"] }
network.interfaces.eth0 { addresses = ["192.0.2.7/24"], routes."10.0.0.0/8".via = "192.0.2.1" }
network.dns = ["192.0.2.1"]
pools.tank {}
sanoid.datasets.tank {}
adopted.machine = "0123456789ab"
`;
// Users' files hold these values, so they are never renewed.
const parts = `adopted.parts = { "sanoid" = "7abe8803", "network" = "1516dbe2", "user ada" = "9c51da63", "pool tank" = "6f6d3214" }
`;

async function managedFiles(source: string) {
  const { changes } = await new Subject(["--root", scratchFolder()]).plan(source);
  return changes.map(({ name }) => name);
}

it("writes nothing for parts that are as they were found", async () => {
  expect(await managedFiles(described + parts)).toEqual([]);
});

it.each([
  ["network.interfaces.eth0.mtu = 9000", "/etc/systemd/network/05-hostc-eth0.network"],
  ["sanoid.templates.default.daily = 9", "/etc/sanoid/sanoid.conf"],
  ['pools.tank.scrub = "daily"', "/etc/systemd/system/hostc-import-tank.service"],
  ["ssh.authorizedKeysFiles = []", "/etc/ssh/authorized_keys.d/ada"],
])("takes a part over with %s", async (edit, file) => {
  expect(await managedFiles(described + parts + edit)).toContain(file);
});

// A fingerprint that changed would take a machine's network or retention over. The first were computed by the first release.
it.each([
  [
    `users.root.authorizedKeys = ["ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIMK/ohpnc/VtBQpFbRioxeH4PM6TWrocnCzoROxZulAh ada"]
users.bob.sudo = true
network.interfaces.eno1 { mac = "52:54:00:12:34:56", dhcp = true, mtu = 9000 }
network.interfaces.vmbr0 {
  addresses = ["192.0.2.7/24", "2001:db8::7/64"]
  gateways = ["192.0.2.1", "fe80::1"]
  routes."10.0.0.0/8" { via = "192.0.2.2", metric = 5 }
}
network { dns = ["192.0.2.53"], search = ["example.org"] }
pools.tank {}
sanoid.templates.long { frequently = 4, hourly = 48, daily = 90, monthly = 36 }
sanoid.templates.for-tank-b { weekly = 3, autosnap = false, autoprune = false }
sanoid.datasets."tank/a" { template = "long", recursive = true }
sanoid.datasets."tank/a/b".template = "for-tank-b"
adopted.machine = "0123456789ab"
`,
    {
      sanoid: "4fa5ccc7",
      network: "fbb92791",
      "user root": "6584d30c",
      "user bob": "1b711c79",
      "pool tank": "6f6d3214",
    },
  ],
  [
    `time.zone = "Europe/Berlin"
sysctl."vm.swappiness" = 10
ssh { enable = true, port = 2222, passwordAuthentication = false, settings.AllowUsers = "ada", match."User a".X11Forwarding = false }
apt.sources.vendor { url = "https://apt.example.org/", suites = ["trixie"], signedBy = "/usr/share/keyrings/vendor.gpg" }
pools.tank {}
sanoid.templates.hooked.settings.daily_hour = 3
sanoid.datasets.tank { template = "hooked", recursive = true, atomic = true }
adopted.machine = "0123456789ab"
`,
    {
      "apt source vendor": "68280e99",
      sanoid: "acd79f16",
      ssh: "77610440",
      "pool tank": "6f6d3214",
      sysctl: "10296548",
      time: "99f0b5e4",
    },
  ],
])("keeps the fingerprints that host files hold (%#)", async (source, fingerprints) => {
  const { stdout } = await hostc(["eval", "a.hc", "adopted.now", "--json"], { cwd: scratchFolder({ "a.hc": source }) });
  expect(JSON.parse(stdout)).toEqual(fingerprints);
  const entries = Object.entries(fingerprints).map(([part, value]) => `adopted.parts."${part}" = "${value}"`);
  expect(await managedFiles(source + entries.join("\n"))).toEqual([]);
});

it("leans on nothing when the host is installed anew", async () => {
  const install = 'zfsRoot { enable = true, disks = ["/dev/disk/by-id/a"], encryption = "none" }\nssh.enable = true';
  expect(await managedFiles(described + parts + install)).toContain("/etc/ssh/authorized_keys.d/ada");
});

it("keeps an adopted disk from being used again", async () => {
  const disks =
    'disks.a { device = "/dev/disk/by-id/a", adopted = true }\ndisks.b { device = "/dev/disk/by-id/a", content.type = "swap" }';
  expect((await hostc(["check", "a.hc"], { cwd: scratchFolder({ "a.hc": disks }) })).stderr).toContain("are both");
});

it("leaves out the packages that the base system depends on", () => {
  const rows = [
    ["apt", "required", "no", "installed", ", libapt (>= 3), sqv (>= 1.3) | gpgv", ""],
    ["libapt", "optional", "no", "installed", "libaudit-common:any, ssl-provider", ""],
    ["openssl-provider-legacy", "optional", "no", "installed", ", ", "ssl-provider (= 3)"],
    ...["sqv", "gpgv", "libaudit-common", "htop"].map((name) => [name, "optional", "no", "installed", ", ", ""]),
  ];
  const manual = rows.map(([name]) => name).join("\n");
  const found = parseFindings(`\n== manual\n${manual}\n== packages\n${rows.map((row) => row.join("\t")).join("\n")}`);
  expect(describePackages(found)).toEqual(['packages = ["gpgv", "htop"]']);
});
