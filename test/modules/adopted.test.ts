import { expect, it } from "vitest";
import { parseFindings } from "../../applier/discover/findings.ts";
import { describePackages } from "../../applier/discover/packages.ts";
import { describeSanoid } from "../../applier/discover/sanoid.ts";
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

it("leans on nothing when the host is installed anew", async () => {
  const install = 'zfsRoot { enable = true, disks = ["/dev/disk/by-id/a"], encryption = "none" }\nssh.enable = true';
  expect(await managedFiles(described + parts + install)).toContain("/etc/ssh/authorized_keys.d/ada");
});

it("keeps an adopted disk from being used again", async () => {
  const disks =
    'disks.a { device = "/dev/disk/by-id/a", adopted = true }\ndisks.b { device = "/dev/disk/by-id/a", content.type = "swap" }';
  expect((await hostc(["check", "a.hc"], { cwd: scratchFolder({ "a.hc": disks }) })).stderr).toContain("are both");
});

it("keeps every snapshot that sanoid.conf would", () => {
  const found = parseFindings(`\n== pools\ntank\tsize\t1\t-\n\n== sanoid
[template_default]\nyearly = 2
[tank/a]\nuse_template = one, two\nrecursive = zfs\npre_snapshot_script = /x
[tank/b]\nuse_template = one\nhourly = 0\nautoprune = no
[template_one]\ndaily = 1\nweekly = 3
[template_two]\ndaily = 7`);
  expect(describeSanoid(found).join("\n").replace(/,?\s+/g, " ")).toBe(
    [
      "sanoid.templates.for-tank-a { hourly = 48 daily = 7 weekly = 3 monthly = 6 yearly = 2 }",
      "sanoid.templates.for-tank-b { daily = 1 weekly = 3 monthly = 6 yearly = 2 autoprune = false }",
      'sanoid.datasets."tank/a" { # Once hostc writes sanoid.conf these are dropped: pre_snapshot_script.',
      'template = "for-tank-a" recursive = true } sanoid.datasets."tank/b".template = "for-tank-b"',
    ].join(" "),
  );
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
