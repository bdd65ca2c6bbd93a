import { chmodSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { addresses, check, whyNoMachines } from "../lab/index.ts";
import { hostc, Subject, scratchFolder, sshFlags, writeFiles } from "../support/hostc.ts";
import { installable, Site } from "../support/installed.ts";
import { statefulPackage, tailscaleVendor } from "../support/vendor.ts";

const nologin = { shell: "/usr/sbin/nologin" };

/** As an earlier install might have left them: two that the base system has, and one of a package. */
const accounts = {
  "group:_ssh": { id: 321 },
  "group:ledger": { id: 432 },
  "group:messagebus": { id: 322 },
  "user:ledger": { id: 432, group: "ledger", home: "/var/lib/ledger", homeMode: "0750", ...nologin },
  "user:messagebus": { id: 322, group: "messagebus", home: "/nonexistent", ...nologin },
};

/** A folder with an ssh that finds no /usr/bin/printf, as on NixOS. */
async function sshWithoutPrintf() {
  const real = (await check(["sh", "-c", "command -v ssh"])).trim();
  const hide = `mount --bind /dev/null /usr/bin/printf && exec ${real} "$@"`;
  const folder = scratchFolder({ ssh: `#!/bin/sh\nexec unshare --mount sh -c '${hide}' ssh "$@"\n` });
  chmodSync(join(folder, "ssh"), 0o755);
  return folder;
}

describe.skipIf(whyNoMachines())("hosts/web.hc with Tailscale, on a network with DHCP, DNS and HTTPS", () => {
  let site: Site;
  let untouched: string;

  const diskSum = () => check(["cksum", site.vm.diskPath("sys")]);
  const lock = () => JSON.parse(readFileSync(site.lockFile, "utf8"));
  const configure = (more = "") => {
    const { vm } = site;
    const own = `zfsRoot.disks = force ["${vm.device("sys")}"]\ntailscale.ssh = true\npackages = ["ledger"]`;
    writeFiles(site.subject.folder, { "test.hc": [installable(vm), vm.network.vendor.trust, own, more].join("\n") });
  };

  beforeAll(async () => {
    const vendor = tailscaleVendor(...["ledger", "later", "novel"].map((name) => statefulPackage(name)));
    const disks = ["sys", "tank", "safe"].map((serial) => ({ serial, size: serial === "sys" ? "6G" : "256M" }));
    const options = {
      disks,
      packages: ["cryptsetup-bin", "dnsmasq-base"],
      network: { vendor, dhcp: { reserved: false } },
    };
    site = await Site.start("web", options, () => "");
    const PATH = `${await sshWithoutPrintf()}:${process.env.PATH}`;
    Object.assign(site.subject.env, { TS_AUTHKEY: "tskey-auth-lab", PATH });
    writeFileSync(site.lockFile, JSON.stringify({ format: 1, hosts: { web: { ids: {}, keys: {}, accounts } } }));
    // The old system's only name server is its own, which does not outlive it.
    await site.vm.must(`apt-get -q update; apt-get -q -y --no-install-recommends install cryptsetup-bin dnsmasq-base
systemd-run dnsmasq --keep-in-foreground --no-resolv --server=${addresses.dns}
echo nameserver 127.0.0.1 >/etc/resolv.conf
mkfs.ext4 -q -L precious ${site.vm.device("sys")}; sync`);
    untouched = await diskSum();
  });
  beforeEach(({ onTestFailed }) => onTestFailed(() => site.showConsole()));
  afterAll(() => site?.vm.stop());

  it("does not take another host's machine on --yes alone, and warns of a lost console", async () => {
    await new Subject(sshFlags(site.vm), "mail.hc").must(["apply", "--yes"], 'files."/etc/note".text = "mail"');
    configure("boot.kernelParams = force []");
    const { status, stderr } = await site.run("install", "--yes");
    expect(stderr).toContain('boot.kernelParams = ["console=ttyS0"]');
    expect(stderr).toContain("host: it is the hostc host mail, not web");
    expect(status).toBe(1);
  });

  it("leaves the disk and the old system as they were while the repository is down", async () => {
    configure();
    site.vm.network.vendor.down = true;
    const { status, stderr } = await site.run("install", "--yes", "--ignore", "host");
    site.vm.network.vendor.down = false;
    expect(stderr).toMatch(/ANOTHER hostc host: mail.*pkgs\.tailscale\.com.*no disk is wiped/s);
    expect(stderr).not.toContain("console");
    expect(status).toBe(1);
    expect(await site.vm.must("cat /etc/note; find /var/tmp -name 'hostc*'; sync")).toBe("mail");
    expect(await diskSum()).toBe(untouched);
  });

  it("stops before the wipe when the new system would get another address, or lose the key to its data", async () => {
    const { vm } = site;
    configure(`pools.tank {}
datasets."tank/same".encryption.passphrase = "the old one"
datasets."tank/changed".encryption.passphrase = "the new one"
disks.safe {
  device = "${vm.device("safe")}"
  content { type = "luks", name = "safe", passphrase = "the new one", content { type = "filesystem", format = "ext4" } }
}`);
    const out = scratchFolder();
    await hostc(["build", site.subject.file, "--with", "test.hc", "--out", out], { cwd: site.subject.folder });
    const { luks } = JSON.parse(readFileSync(join(out, "web/system.json"), "utf8"));
    const { uuid } = luks.find(({ name }) => name === "safe");
    await vm.must(`modprobe zfs; zpool create tank ${vm.device("tank")}
for name in same changed; do echo 'the old one' | zfs create -o encryption=on -o keyformat=passphrase tank/$name; done
printf 'the old one' | cryptsetup luksFormat -q --pbkdf pbkdf2 --pbkdf-force-iterations 1000 --uuid ${uuid} ${vm.device("safe")} -`);
    const { status, stderr } = await site.run("install", "--yes", "--ignore", "host");
    expect(stderr).toContain(`address: it has ${addresses.guest}, but DHCP would give the new system 10.0.2.16`);
    expect(stderr.match(/(?<=passphrase does not open the ).*?(?=,)/g)).toEqual([
      "LUKS volume safe",
      "dataset tank/changed",
    ]);
    expect(status).toBe(1);
    expect(await diskSum()).toBe(untouched);
  });

  it("goes on from the installer once the address is reserved, and fetches nothing after the wipe", async () => {
    const { vm } = site;
    configure();
    await vm.network.setDhcp({ reserved: true });
    const watch = setInterval(() => {
      // The lock file gets the host's id just before the wipe.
      if (lock().hosts.web.hostId) vm.network.vendor.down = true;
    }, 100);
    await site.install().finally(() => clearInterval(watch));
    expect(vm.network.vendor.down).toBe(true);
    vm.network.vendor.down = false;
    const facts = "dpkg-query -W tailscale; tailscale status; systemctl --failed --no-legend";
    expect(await vm.must(facts)).toBe('tailscale\t1.0\n{"BackendState":"Running"}\n');
  });

  it("gives Tailscale SSH the pinned key", async () => {
    expect(await site.vm.must("cut -d ' ' -f 1,2 /run/tailscaled.key")).toBe(`${lock().hosts.web.keys.host}\n`);
  });

  it("has the lock file's ids for the accounts of packages", async () => {
    const facts = "id -u messagebus; stat -c '%u %g %a' /var/lib/ledger /usr/bin/ssh-agent /usr/lib/dbus-1.0/dbus-*";
    expect(await site.vm.must(facts)).toBe("322\n432 432 750\n0 321 2755\n0 322 4754\n");
    expect(lock().hosts.web.accounts).toMatchObject({ ...accounts, "user:sshd": { group: "nogroup" } });
  });

  it("gives a generation the locked accounts, and locks its new ones but none made by hand", async () => {
    const before = lock();
    Object.assign(before.hosts.web.accounts, { "group:later": { id: 433 }, "user:later": { id: 433, group: "later" } });
    writeFileSync(site.lockFile, JSON.stringify(before));
    await site.vm.must("groupadd --gid 555 by-hand");
    configure('packages = ["later", "novel"]');
    await site.must("apply", "--yes");
    const after = lock().hosts.web.accounts;
    expect(await site.vm.must("id -u later; id -u novel")).toBe(`433\n${after["user:novel"].id}\n`);
    expect(after).not.toHaveProperty("group:by-hand");
  });
});
