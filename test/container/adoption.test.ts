// A server with a past: what `init --from` takes of it, and what a takeover may cost.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { type Container, startContainer, whyNoContainers } from "../lab/index.ts";
import { hostc, literal, Subject } from "../support/hostc.ts";

const past = String.raw`
apt-get update -q; apt-get install -qy --no-install-recommends htop ifupdown sanoid cron
systemctl disable --now sanoid.timer
put() { mkdir -p "$(dirname "$1")"; cat >"$1"; }

useradd -m -u 1000 ada; useradd -m -o -u 1000 ada2; useradd -o -u 0 toor
useradd -u 1002 -s /usr/sbin/nologin -d /srv/drop/ -c 'Drop box,,,' drop
install -D /root/.ssh/authorized_keys /srv/drop/.ssh/authorized_keys
echo 'pc01$:x:1003:100::/nonexistent:/bin/false' >>/etc/passwd
printf 'domain users:x:2000:ada\none:x:2001:\nother:x:2001:\n' >>/etc/group
echo ada:hunter2 | chpasswd
sed -i 's/^passwd:.*/& sss/' /etc/nsswitch.conf

ln -sf ../usr/share/zoneinfo/Europe/Berlin /etc/localtime
printf 'net.ipv4.ip_forward=0\nvm.swappiness = 10\n-no.such.key = 1\n' | put /etc/sysctl.d/10-mine.conf
echo 'net/ipv4/ip_forward = 1' | put /etc/sysctl.d/20-router.conf
printf 'PasswordAuthentication no\nAllowUsers root\nMatch User drop\n  ForceCommand internal-sftp\n' | put /etc/ssh/sshd_config.d/mine.conf
printf 'Port 22\nPasswordAuthentication yes\nClientAliveInterval=30\nAllowUsers tester\nListenAddress 0.0.0.0\n' >>/etc/ssh/sshd_config
apt-mark hold htop
echo 'deb [arch=amd64 signed-by=/usr/share/keyrings/vendor.gpg] https://apt.vendor.test/debian trixie stable' | put /etc/apt/sources.list.d/vendor.list
printf 'Types: deb\nURIs: https://ada:hunter2@paid.vendor.test/\nSuites: ./\n' | put /etc/apt/sources.list.d/paid.sources

unit() { printf '[Service]\n%s\nExecStart=/bin/sleep infinity\n[Install]\nWantedBy=multi-user.target\n' "$2" | put "/etc/systemd/system/$1.service"; }
unit mine Nice=1; unit idle Nice=2; unit bot Environment=API_TOKEN=hunter2
printf '[Service]\nNice=5\n' | put /etc/systemd/system/cron.service.d/override.conf
systemctl enable --now mine bot; systemctl enable idle; systemctl mask fstrim.service

echo 'MAILTO=ada' >>/etc/crontab
printf '#!/bin/sh\n\n== sanoid\nlogger hello\n' | put '/etc/cron.daily/say "hello"'; chmod 750 /etc/cron.daily/say*; chmod o+r /etc/cron.daily/say*
echo 'workers = 4' | put /etc/shop/shop.conf; chown drop /etc/shop/shop.conf; ln -s shop.conf /etc/shop/current
echo 'db_password = hunter2' | put /etc/shop/database.conf
echo hunter2 | put /etc/shop/closed/plain; chmod 700 /etc/shop/closed
ssh-keygen -q -t ed25519 -N '' -f /etc/shop/deploy; chmod 644 /etc/shop/deploy
echo mine | put /etc/ssl/certs/mine.crt; ln -s /dev/null /etc/sysctl.d/50-default.conf
rm /etc/issue.net; touch /usr/local/bin/tool

for link in eno1 lan0; do ip link add $link type veth peer name far-$link; ip link set far-$link up; done
put /etc/network/interfaces <<'END'
auto lo
iface lo inet loopback
source interfaces.d/*
END
put /etc/network/interfaces.d/lan <<'END'
auto lan0
iface lan0 inet static
  address 192.0.2.7
  netmask 255.255.255.0
  gateway 192.0.2.1
  post-up ip route add 198.51.100.0/24 \
    via 192.0.2.2 dev lan0
iface lan0 inet6 static
  address 2001:DB8:0::7/64
  dad-attempts 0
END
put /etc/network/interfaces.d/bridge <<'END'
iface eno1 inet manual
auto br-lan
iface br-lan inet static
  address 203.0.113.7/24
  bridge_ports eno1
END
ip link add br-lan type bridge; ip link set eno1 master br-lan up
ifup lan0 br-lan
printf 'vrrp_instance a {\n virtual_ipaddress {\n  192.0.2.50/24\n }\n authentication {\n  auth_pass hunter2\n }\n}\n' | put /etc/keepalived/keepalived.conf
ip address add 192.0.2.50/24 dev lan0
ip route add default via 192.0.2.3 table 100; ip rule add from 192.0.2.7 table 100`;

/** Containers have no ZFS, so a script lists a pool with 35 monthly snapshots of one dataset. */
const pool = String.raw`
mount -t tmpfs none /sys/module; mkdir /sys/module/zfs; echo 2.3.2 >/sys/module/zfs/version
cat >/usr/local/sbin/zfs <<'END'
#!/bin/sh
case "$*" in
list*-Hr\ tank) printf '%s\n' tank tank/docs tank/docs/tax ;;
*'snapshot creation'*) for i in $(seq 35); do printf 'tank/docs/tax@autosnap_%s_monthly\tcreation\t%s\t-\n' $i $(($(date +%s) - i * 31 * 86400 + 86400)); done ;;
esac
END
chmod +x /usr/local/sbin/zfs`;

describe.skipIf(whyNoContainers())("a server with a past", () => {
  let guest: Container;
  let box: Subject;
  let source: string;
  let printed: string;
  const read = (path: string) => readFileSync(join(box.folder, path), "utf8");
  const takingOver = (...parts: string[]) =>
    source.replace(new RegExp(`^ *parts\\."?(${parts.join("|")})"? = .*\n`, "gm"), "");
  const about = (kind: string, remarks: { kind: string; name: string; reason: string }[]) =>
    remarks.filter((remark) => remark.kind === kind).map(({ name, reason }) => `${name}: ${reason}`);

  beforeAll(async () => {
    guest = await startContainer({ packages: ["ifupdown", "cron"] });
    await guest.must(past);
    box = new Subject(["--ssh-config", guest.sshConfig], "hosts/lab.hc");
    const result = await hostc(["init", "--from", `root@${guest.alias}`, ...box.flags], { cwd: box.folder });
    expect(result).toMatchObject({ status: 0, stderr: "" });
    [source, printed] = [read(box.file), result.stdout];
  });
  afterAll(() => guest?.stop());

  it("is described in a file that passes the checks and plans nothing", async () => {
    expect(await box.plan()).toMatchObject({ changes: [], refused: [], stderr: "" });
    expect(await hostc(["fmt", "--check"], { cwd: box.folder })).toMatchObject({ status: 0 });
    const config = JSON.parse((await hostc(["eval", box.file], { cwd: box.folder })).stdout);
    expect(config).toMatchObject({
      host: { port: null },
      time: { zone: "Europe/Berlin" },
      ssh: { port: 22, passwordAuthentication: false, match: { "User drop": { ForceCommand: "internal-sftp" } } },
      apt: {
        holds: ["htop"],
        sources: {
          vendor: { components: ["stable"], architectures: ["amd64"], signedBy: "/usr/share/keyrings/vendor.gpg" },
        },
      },
      systemd: {
        services: { mine: { enable: true }, idle: { enable: true, startOnApply: false } },
        timers: { sanoid: { enable: false } },
      },
      files: {
        "/etc/systemd/system/fstrim.service": { link: "/dev/null" },
        "/etc/systemd/system/mine.service": { source: "files/lab/etc/systemd/system/mine.service" },
        "/etc/systemd/system/cron.service.d/override.conf": { restart: ["cron.service"] },
        '/etc/cron.daily/say "hello"': { mode: "0754" },
        "/etc/shop/shop.conf": { owner: "drop", group: "root" },
        "/etc/ssl/certs/mine.crt": {},
        "/etc/sysctl.d/50-default.conf": { link: "/dev/null" },
        "/etc/shop/current": { link: "shop.conf" },
      },
      users: { ada: { uid: 1000 }, ada2: { uid: null }, drop: { description: "Drop box,,," } },
      network: {
        interfaces: {
          lan0: { addresses: ["192.0.2.7/24", "2001:db8::7/64"] },
          "br-lan": { addresses: ["203.0.113.7/24"] },
        },
      },
    });
    expect(config.sysctl).toEqual({ "net.ipv4.ip_forward": 1, "vm.swappiness": 10 });
    expect(config.ssh.settings).toEqual({ AllowUsers: "root tester", ClientAliveInterval: 30 });
    expect(read("hosts/files/lab/etc/crontab")).toBe(await guest.must("cat /etc/crontab"));
    expect(source).toMatch(/# The user pc01\$ is left out.*# It shares the uid 1000 with ada/s);
  });

  it("leaves no secret in the repository", () => {
    const files = readdirSync(join(box.folder, "hosts"), { recursive: true, withFileTypes: true }).filter((each) =>
      each.isFile(),
    );
    const all = files.map(({ parentPath, name }) => readFileSync(join(parentPath, name), "utf8")).join("\n");
    expect(all).toContain("workers = 4");
    expect(all + printed).not.toMatch(/hunter2|PRIVATE KEY|\$y\$/);
  });

  it("is told what was left out", () => {
    const list = printed.slice(printed.indexOf("Left out"));
    const names = [
      ...[
        "toor",
        "pc01$",
        "domain users",
        "password of ada",
        "users from sss",
        "no.such.key",
        "ListenAddress",
        "paid.sources",
      ],
      ...["bot.service", "database.conf", "closed/plain", "/etc/shop/deploy", "/etc/issue.net", "/usr/local/bin/tool"],
      ...["192.0.2.50/24", "/etc/fstab"],
    ];
    expect(names.filter((name) => !list.includes(name))).toEqual([]);
    expect(list).not.toMatch(/^ {2}option /m);
  });

  it("keeps sshd's settings, the zone and the parameters when they are taken over", async () => {
    const { summary, refused } = await box.plan(takingOver("ssh", "time", "sysctl"));
    expect(refused).toEqual([]);
    expect(summary).toEqual(
      expect.arrayContaining([
        "create file /etc/ssh/sshd_config.d/00-hostc.conf",
        "create file /etc/sysctl.d/99-z-hostc.conf",
      ]),
    );
    const { changes } = await box.plan(takingOver("ssh"));
    const file = changes[0].diff.replace(/^(---|\+\+\+|@@).*\n|^\+/gm, "");
    const settings = "sshd -T -C user=drop | sort -u";
    const before = await guest.must(settings);
    onTestFinished(() => guest.must("rm /etc/ssh/sshd_config.d/00-hostc.conf"));
    expect(await guest.must(`cat >/etc/ssh/sshd_config.d/00-hostc.conf; ${settings}`, { input: file })).toBe(before);
  });

  it("needs consent to shorten a retention that it takes over, and says what any later plan costs", async () => {
    const parent = "[tank/docs]\nrecursive = yes\nmonthly = 36\n";
    const child = (lines: string) =>
      `${source}files."/etc/sanoid/sanoid.conf".text = ${literal(`${parent}[tank/docs/tax]\n${lines}\n`)}\n`;
    await guest.must(`mkdir -p /etc/sanoid; cat >/etc/sanoid/sanoid.conf\n${pool}`, { input: parent });
    onTestFinished(() => guest.must("umount /sys/module; rm /usr/local/sbin/zfs"));
    expect(await box.plan(child("daily = 99"))).toMatchObject({
      summary: ["update file /etc/sanoid/sanoid.conf"],
      refused: [],
    });

    const { status, refused } = await box.tryApply(child("monthly = 6"));
    const loss = "tank/docs/tax: monthly 36 → 6: 29 snapshots will go at sanoid's next run";
    expect([status, about("snapshots", refused)]).toEqual([
      1,
      [`${loss}; to agree, add --consent snapshots:tank/docs/tax`],
    ]);
    expect(await guest.must("cat /etc/sanoid/sanoid.conf")).toBe(parent);
    const agreed = await box.must(
      ["apply", "--yes", "--consent", "snapshots:tank/docs/tax"],
      child("monthly = 30\ndaily = 99"),
    );
    expect(about("snapshots", agreed.notes)).toEqual([expect.stringContaining("monthly 36 → 30: 5 snapshots will go")]);

    const costs = async (text: string) => about("snapshots", (await box.plan(text)).notes);
    expect(await costs(child("monthly = 29\ndaily = 99"))).toEqual([
      expect.stringContaining("30 → 29: 1 snapshot will go"),
    ]);
    // The original file comes back.
    expect(await costs(source)).toEqual([expect.stringContaining("daily 99 → 90: 0 snapshots")]);
    await box.apply(source);
  });

  it("refuses to lose or change a bridge, and needs consent to lose a route, a rule or a floating address", async () => {
    const replacing = `${source}network.replaceIfupdown = true\n`;
    const without = (name: string) => replacing.replace(new RegExp(`^network.${name}.*(\\n .*)*(\\n\\})?`, "m"), "");
    const reasons = async (text: string) => about("network", (await box.run(["plan"], text)).refused).sort();
    const floating = /^lan0: it would lose the floating address 192.0.2.50\/24, until its daemon puts it back;/;
    expect(await reasons(replacing)).toEqual([expect.stringMatching(floating)]);
    expect(await reasons(without("routingTables"))).toEqual([
      expect.stringMatching(/^lan0: .*the route 0.0.0.0\/0 via 192.0.2.3 table 100;/),
      expect.stringMatching(/^routing: it would lose the rule `\d+: from 192.0.2.7 lookup 100`/),
    ]);
    expect((await reasons(`${replacing}network.bridges.br-lan.stp = true`))[0]).toContain(
      "it has STP=no; take it over as it is",
    );
    expect((await reasons(without("bridges")))[0]).toMatch(
      /^br-lan: ifupdown sets up this bridge over eno1, which would be gone/,
    );
    const consents = ["br-lan", "lan0", "routing"].flatMap((name) => ["--consent", `network:${name}`]);
    expect((await box.run(["apply", "--yes", ...consents])).refused).toMatchObject([{ name: "br-lan" }]);
    const fixed = await box.run(["plan"], `${replacing}network.interfaces.lan0.addresses = ["192.0.2.50/24"]\n`);
    expect(about("network", fixed.refused)).toContainEqual(
      expect.stringContaining("192.0.2.50 floats between machines"),
    );
    expect(await guest.must("cat /etc/network/interfaces; ls /etc/systemd/network")).toMatch(
      /source interfaces.d\/\*\n$/,
    );
  });

  it("takes over a network that it can describe whole, and loses none of it", async () => {
    await guest.must("ip address delete 192.0.2.50/24 dev lan0");
    const state = `ip -br address show scope global | grep -E '^(lan0|br-lan)' | sort; ip -brief link show master br-lan | cut -c -4
ip route | cut -d ' ' -f 1-5; ip route show table 100 | cut -d ' ' -f 1-5; ip rule | cut -d ' ' -f 1-4`;
    const before = await guest.must(state);
    await box.apply(`${source}network.replaceIfupdown = true\n`);
    // As after a boot, when only systemd-networkd sets the links up.
    await guest.must(`systemctl stop systemd-networkd.socket systemd-networkd
ip address flush lan0 scope global; ip link delete br-lan; ip rule delete table 100
systemctl start systemd-networkd; /lib/systemd/systemd-networkd-wait-online -i lan0 -i br-lan:routable --timeout 20`);
    expect(await guest.must(state)).toBe(before);
  });

  it("refuses to hide a file of netplan's that makes a VLAN", async () => {
    await guest.must(`ip link add eno2 type veth peer name far-eno2; ip link set far-eno2 up
mkdir -p /run/systemd/network
printf '[Match]\\nName=eno2\\n[Network]\\nAddress=10.0.0.1/24\\nVLAN=eno2.5\\n' >/run/systemd/network/10-netplan-eno2.network
networkctl reload; /lib/systemd/systemd-networkd-wait-online -i eno2 --timeout 20`);
    const { refused } = await box.run(
      ["plan"],
      `${read(box.file)}network.interfaces.eno2.addresses = ["10.0.0.1/24"]\n`,
    );
    expect(about("network", refused)).toEqual([
      expect.stringContaining("10-netplan-eno2.network, which has VLAN=eno2.5"),
    ]);
  });
});
