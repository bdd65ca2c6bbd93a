import { expect, it } from "vitest";
import { compile, publicKey } from "./harness.ts";

/** Host files that `check` must complain about. Their reports are reviewed in golden/. */
const mistakes: Record<string, string[]> = {
  files: [
    'files."etc/a".text = ""',
    'files."/etc//a/../b/".text = ""',
    'files."/a".mode = "0644"',
    'files."/a".text = ""\nfiles."/a".link = "b"',
    'files."/a" { text = "", mode = "0o644", owner = "a b" }',
    'files."/a" { link = "b", mode = "0600" }',
    'files."/a".source = "missing.txt"',
    'files."/a".source = "."',
    'files."/a".text = ""\ndirectories."/a" {}',
    'files."/a".link = "/b"\nfiles."/a/c/d".text = ""',
    'files."/bin/a".text = ""\nfiles."/usr/bin/a".text = ""',
    'files."/etc/shadow".text = ""',
    'files."/etc".text = ""',
    'files."/proc/sys/vm/swappiness".text = "1"',
    'directories."/var/lib/hostc/x" {}',
    'files."/a" { text = "", restart = ["a b"] }',
    'files."/a" { text = "", tasks = ["rebiuld"] }\ntasks.rebuild.run = "true"',
    'users.a.sudo = true\nfiles."/etc/sudoers.d/hostc-a".text = ""',
  ],
  accounts: [
    'users."a\\nb ALL=(ALL) ALL".uid = 1000',
    "users.ALL.sudo = true",
    "users.a.uid = 1000\nusers.b.uid = 1000",
    "groups.a.gid = 0",
    'users.a.description = "x:0:0"',
    'users.a.passwordHash = "hunter2"',
    'users.a.authorizedKeys = ["-----BEGIN OPENSSH PRIVATE KEY-----"]',
    `let key = "${publicKey}"\nusers.a.shell = "/usr/sbin/nologin"\nusers.a.authorizedKeys = [key]`,
  ],
  packages: [
    'packages = ["curl htop", "vim=2", "sudo-", "-y"]',
    'apt.sources."a/b".url = "https://example.org"',
    'apt.sources.a.url = "https://example.org\\nTrusted: yes"',
    'apt.sources.a { url = "http://example.org", keyUrl = "http://example.org/key" }',
    'apt.sources.a { url = "https://example.org", key = "ABCD1234" }',
    'apt.sources.a { url = "https://example.org", suites = ["./"], components = ["main"] }',
    'apt.pins.a { pin = "version 1", priority = 0 }',
  ],
  systemd: [
    'systemd.services."a.service".command = ["true"]',
    'systemd.services."a b".command = ["true"]',
    'systemd.services.a.command = ["echo hi"]',
    'systemd.services.a.command = ["-/bin/true"]',
    'systemd.services.a.description = "x\\n[Service]"',
    'systemd.services.a.service.ExecStartPre = "/bin/true \\\\"',
    'systemd.services.a.service.restart = "always"',
    'systemd.services.a.environment."A-B" = "x"',
    'systemd.services.a.user = "a"\nsystemd.services.a.service.User = "b"',
    'systemd.services."a@" { command = ["true"], wantedBy = ["multi-user.target"] }',
    'systemd.timers.a.onCalendar = "0 3 * * *"',
    'systemd.sockets.a.listen = ["localhost"]',
    'systemd.mounts."/srv/".what = "tmpfs"',
    "systemd.dropIns.nginx.service.Nice = 1",
    'systemd.dropIns."a.timer".service.Nice = 1',
    'systemd.services.a.command = ["true"]\nfiles."/etc/systemd/system/a.service".text = ""',
  ],
  ssh: [
    "ssh.port = 2222",
    'ssh.enable = true\nssh.settings.Banner = "x\\nPermitRootLogin yes"',
    "ssh.enable = true\nssh.settings.Port = 2222",
    'ssh.enable = true\nssh.settings.Match = "all"',
    'ssh.enable = true\nssh.permitRootLogin = "no"\nhost.user = "root"',
    "ssh.enable = true\nsystemd.services.ssh.enable = false",
  ],
  host: [
    'host.name = "my_box"',
    'host.address = "root@box:22"',
    'time.zone = "Berlin"',
    'time.servers = ["a b"]',
    'locale.lang = "en_US"',
    'locale.categories.LC_ALL = "C"',
    "sysctl.swappiness = 1",
    'sysctl."vm.swappiness" = "1\\nkernel.sysrq = 1"',
  ],
  network: [
    'network.interfaces.eth0.addresses = ["192.0.2.7"]',
    'network.interfaces.eth0.gateways = ["192.0.2.256"]',
    'network.dns = ["1::2::3"]',
    'network.search = ["example.org"]',
    'network.hosts.db = ["192.0.2.8"]',
    'network.hosts."::1" = ["a"]\nfiles."/etc/hosts".text = ""',
    "network.replaceIfupdown = true",
  ],
  tailscale: [
    'tailscale.tags = ["tag:a"]',
    "tailscale.enable = true",
    'tailscale { enable = true, authKey = secret("env:K"), tags = ["server"] }',
    'tailscale { enable = true, authKey = secret("env:K"), advertiseRoutes = ["0.0.0.0/0"] }',
  ],
};

it.each(Object.entries(mistakes))("reports mistakes in %s", async (topic, sources) => {
  const reports = sources.map((source) => {
    const { report } = compile(source);
    expect(report, source).toMatch(/^box\.hc:\d+:\d+: /);
    return report;
  });
  await expect(`${reports.join("\n\n")}\n`).toMatchFileSnapshot(`golden/${topic}.txt`);
});
