import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import {
  at,
  compile,
  named,
  openHost,
  publicKey,
  repository,
  scratch,
  systemOf,
  textAt,
} from "../generators/harness.ts";

const names = (items: { name: string }[]) => items.map(({ name }) => name);
const paths = (items: { path: string }[]) => items.map(({ path }) => path);

it("every option of an empty host has a value", () => {
  expect(openHost(join(scratch({ "box.hc": "" }), "box.hc")).get([])).toBeInstanceOf(Map);
});

describe("the hostname", () => {
  it.each(['host.name = "box"', "host.setName = true"])("is managed with %s", (source) => {
    const system = systemOf(source);
    expect(textAt(system, "/etc/hostname")).toBe("box\n");
    expect(names(system.tasks)).toEqual(["hostname-resolves", "hostname"]);
  });

  it("is not added to an /etc/hosts that `files` owns", () => {
    expect(names(systemOf('host.name = "a"\nfiles."/etc/hosts".text = ""').tasks)).toEqual(["hostname"]);
  });
});

describe("users", () => {
  it("get sudo through a validated file that sudo does not skip", () => {
    const system = systemOf('users."a.b".sudo = true');
    expect(system.files).toMatchObject([
      { path: "/etc/sudoers.d/hostc-a+b", mode: "0440", content: { text: "a.b ALL=(ALL:ALL) NOPASSWD: ALL\n" } },
    ]);
    expect(system.files[0]?.validate.join(" ")).toContain("/usr/sbin/visudo -c");
    expect(system.packages).toEqual([{ name: "sudo", keep: true }]);
  });

  it("get keys beside their own, without `ssh.enable`", () => {
    const system = systemOf(`users.a { system = true, authorizedKeys = ["${publicKey}\\n"] }`);
    expect(textAt(system, "/etc/ssh/authorized_keys.d/a")).toBe(`${publicKey}\n`);
    expect(textAt(system, "/etc/ssh/sshd_config.d/00-hostc-keys.conf")).toBe(
      "AuthorizedKeysFile .ssh/authorized_keys .ssh/authorized_keys2 /etc/ssh/authorized_keys.d/%u\n",
    );
    expect(system.users).toMatchObject([{ name: "a", shell: "/bin/sh", home: null, authorizedKeys: [publicKey] }]);
    expect(system.packages).toEqual([]);
  });
});

describe("ssh", () => {
  const dropIn = "/etc/ssh/sshd_config.d/00-hostc.conf";

  it("changes no setting by being enabled", () => {
    const system = systemOf("ssh.enable = true");
    expect(system.files).toEqual([]);
    expect(system.keys).toEqual([{ name: "host", path: "/etc/ssh/ssh_host_ed25519_key", owner: "root" }]);
    expect(system.units).toEqual([{ name: "ssh.service", own: false, enabled: true, state: "active" }]);
  });

  it("writes what is set, with Match blocks last, and hostc follows the port", () => {
    const system = systemOf(`ssh {
      enable = true, match."User a".X11Forwarding = false, settings.ClientAliveInterval = 1m
      port = 2222, hostKey = "/keep/key", passwordAuthentication = false, permitRootLogin = "no"
    }`);
    expect(textAt(system, dropIn).split("\n")).toEqual([
      ...["Port 2222", "HostKey /keep/key", "PasswordAuthentication no", "KbdInteractiveAuthentication no"],
      ...["PermitRootLogin no", "ClientAliveInterval 60", "Match User a", "  X11Forwarding no", ""],
    ]);
    expect(at(system.files, dropIn).triggers.reload).toEqual(["ssh.service"]);
    expect(system.host.port).toBe(2222);
  });

  it("does not move a stock host's sshd to a port that may only be forwarded", () => {
    expect(systemOf("ssh.enable = true\nhost.port = 2222").files).toEqual([]);
  });

  it("is silent about settings that an explicit `enable = false` overrides", () => {
    expect(systemOf("ssh { enable = false, port = 2222 }")).toMatchObject({ files: [], host: { port: null } });
  });
});

describe("apt", () => {
  it("writes sources, keys and pins early", () => {
    const system = systemOf(`
      host.release = "bookworm"
      apt.sources.a { url = "http://example.org/a", key = "-----BEGIN PGP PUBLIC KEY BLOCK-----" }
      apt.sources.b { url = "file:/srv/b", suites = ["./"], trusted = true }
      apt.pins.vim { pin = "version 2:9.*", priority = 1001 }
      apt.holds = ["vim"]`);
    expect(textAt(system, "/etc/apt/sources.list.d/a.sources")).toBe(
      "Types: deb\nURIs: http://example.org/a\nSuites: bookworm\nComponents: main\nSigned-By: /etc/apt/keyrings/hostc-a.asc\n",
    );
    expect(textAt(system, "/etc/apt/sources.list.d/b.sources")).toBe(
      "Types: deb\nURIs: file:/srv/b\nSuites: ./\nTrusted: yes\n",
    );
    expect(textAt(system, "/etc/apt/preferences.d/vim.pref")).toBe(
      "Package: vim\nPin: version 2:9.*\nPin-Priority: 1001\n",
    );
    expect(system.files.map((file) => file.early)).toEqual([true, true, true, true]);
    expect(system).toMatchObject({ holds: ["vim"], tasks: [] });
  });

  it("gets certificates before it fetches a key", () => {
    const { tasks } = systemOf('apt.sources.a { url = "http://example.org", keyUrl = "https://example.org/key" }');
    expect(tasks.map(({ name, stage }) => `${stage} ${name}`)).toEqual(["apt apt-certificates", "apt apt-key-a"]);
  });
});

it("time links the zone and configures timesyncd", () => {
  const system = systemOf('time { zone = "America/Argentina/Buenos_Aires", servers = ["a.example.org", "::1"] }');
  expect(at(system.links, "/etc/localtime").target).toBe("/usr/share/zoneinfo/America/Argentina/Buenos_Aires");
  expect(textAt(system, "/etc/systemd/timesyncd.conf.d/hostc.conf")).toBe("[Time]\nNTP=a.example.org ::1\n");
});

it("locale builds only what libc lacks", () => {
  expect(systemOf('locale.lang = "C.UTF-8"')).toMatchObject({ packages: [], tasks: [] });
  const system = systemOf('locale { lang = "C.UTF-8", categories.LC_TIME = "de_DE.UTF-8" }');
  expect(textAt(system, "/etc/locale.conf")).toBe("LANG=C.UTF-8\nLC_TIME=de_DE.UTF-8\n");
  expect(named(system.tasks, "locales").description).toBe("build the locales de_DE.UTF-8");
});

it("sysctl writes numbers for bools and sizes", () => {
  const system = systemOf('sysctl { "a.b" = true, "a.c" = 1KiB, "a.d" = "1 2" }');
  expect(textAt(system, "/etc/sysctl.d/99-z-hostc.conf")).toBe("a.b = 1\na.c = 1024\na.d = 1 2\n");
});

describe("network", () => {
  it("gives a static link its routes and a plain resolv.conf", () => {
    const system = systemOf(`network {
      interfaces.eth0 { addresses = ["192.0.2.7/24"], gateways = ["192.0.2.1"], mtu = 9000, routes."10.0.0.0/8".metric = 5 }
      dns = ["192.0.2.53"], search = ["example.org"]
    }`);
    expect(textAt(system, "/etc/systemd/network/05-hostc-eth0.network").split("\n\n")).toEqual([
      "[Match]\nName=eth0",
      "[Link]\nMTUBytes=9000",
      "[Network]\nDHCP=no\nAddress=192.0.2.7/24",
      "[Route]\nGateway=192.0.2.1\nGatewayOnLink=yes",
      "[Route]\nDestination=10.0.0.0/8\nScope=link\nMetric=5\n",
    ]);
    expect(textAt(system, "/etc/resolv.conf")).toBe("nameserver 192.0.2.53\nsearch example.org\n");
    expect(names(system.preconditions)).toContain("network-ifupdown");
    expect(system.packages).toEqual([]);
  });

  it("resolves through systemd-resolved under DHCP", () => {
    const system = systemOf("network { dhcp = true, replaceIfupdown = true }");
    expect(paths(system.links)).toEqual(["/etc/resolv.conf"]);
    expect(paths(system.files)).toContain("/etc/network/interfaces");
    expect(names(system.preconditions)).not.toContain("network-ifupdown");
    expect(names(system.units).sort()).toEqual(["systemd-networkd.service", "systemd-resolved.service"]);
  });

  it.each([
    ...["::", "::1", "fe80::", "2001:db8::7", "1:2:3:4:5:6:7:8", "0.0.0.0"].map((text) => [text, true] as const),
    ...["", ":", ":::", "1:2:3", "12345::", "1.2.3", "01.2.3.4", "::1 "].map((text) => [text, false] as const),
  ])("takes %j as an address: %s", (text, valid) => {
    expect(compile(`network.dns = ["${text}"]`).report === "").toBe(valid);
  });
});

it.each([
  ['host.release = "bookwrom"', 'did you mean "bookworm"?'],
  ['host.release = "stable"', "is not a codename"],
  ['host.release = "noble"\nboot.enable = true', "can install only Debian's trixie and bookworm"],
])("refuses %s", (source, message) => {
  expect(compile(source).report).toContain(message);
});

it("the manual's examples are valid hosts whose scripts parse", () => {
  const manual = readFileSync(join(repository, "docs/base-system.md"), "utf8");
  const systems = [...manual.matchAll(/^```hc\n(.*?)^```/gms)].map(([, source = ""]) => systemOf(source));
  const scripts = systems.flatMap(({ tasks, preconditions }) => [
    ...tasks.flatMap(({ unless, run, undo }) => [unless, run, undo]),
    ...preconditions.map(({ test }) => test),
  ]);
  expect(scripts.length).toBeGreaterThan(20);
  for (const input of scripts) expect(spawnSync("sh", ["-n"], { input: input ?? "" }).status, input ?? "").toBe(0);
});
