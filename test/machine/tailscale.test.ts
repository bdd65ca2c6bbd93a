import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { type Container, waitFor, whyNoContainers } from "../lab/index.ts";
import { hostc, repository, Subject, scratchFolder, sshFlags, writeFiles } from "../support/hostc.ts";
import { domain, loginServer, Tailnet, whyNoTailscale } from "../support/tailnet.ts";

if (whyNoTailscale()) console.error(`the tests of the real Tailscale are skipped: ${whyNoTailscale()}`);

const member = (name: string) => `host.name = "${name}"
tailscale { enable = true, authKey = secret("env:KEY"), tags = ["tag:${name}"], hostname = "${name}", loginServer = "${loginServer}" }\n`;

describe.skipIf(whyNoContainers() ?? whyNoTailscale())("two hosts on a real tailnet", () => {
  let tailnet: Tailnet;
  let policy: object;
  const guests = {} as Record<"nas" | "web", Container>;
  const ips = { nas: "", web: "" };
  const subjects = {} as Record<"nas" | "web", Subject>;
  const apply = (name: "nas" | "web", more = "") => {
    const { network } = guests[name];
    const resolver = 'network { resolved = true, dns = ["127.0.0.1"] }';
    return subjects[name].apply(`${member(name)}${network.vendor.trust}\n${resolver}\n${more}`);
  };
  const reaches = async (from: "nas" | "web", address: string, port: number) =>
    (await guests[from].run(`timeout 4 bash -c ': </dev/tcp/${address}/${port}'`)).status === 0;

  beforeAll(async () => {
    // What the fleet would be with its pools, which a container cannot have.
    const fleet = scratchFolder();
    writeFiles(fleet, {
      "nas.hc": `${member("nas")}pools.cold {}\nbackup.server { enable = true, root = "cold/b" }\nmonitoring.server.enable = true`,
      "web.hc": `${member("web")}pools.tank {}\ndatasets."tank/a" {}\nbackup { datasets = ["tank/a"], network = "tailscale" }
tailscale.ssh = true\nmonitoring { enable = true, network = "tailscale" }`,
    });
    policy = JSON.parse((await hostc(["topology", fleet, "--format", "tailscale-policy"])).stdout);
    tailnet = await Tailnet.start();
    await tailnet.setPolicy(policy);
    for (const name of ["nas", "web"] as const) {
      guests[name] = await tailnet.addMachine();
      subjects[name] = new Subject(sshFlags(guests[name]));
      subjects[name].env = { KEY: await tailnet.makeKey("--tags", `tag:${name}`) };
    }
  });
  beforeEach(({ onTestFailed }) =>
    onTestFailed(async () =>
      console.log((await guests.nas.run("tailscale status; journalctl -n 30 -o cat -u tailscaled")).stdout),
    ),
  );
  afterAll(() => tailnet?.stop());

  it("do not stay in it with a key that has other tags", async () => {
    const { env } = subjects.nas;
    subjects.nas.env = subjects.web.env;
    await expect(apply("nas")).rejects.toThrow("would not give the tags tag:nas, and the key has tag:web");
    subjects.nas.env = env;
    expect(await guests.nas.must("cat /etc/resolv.conf")).toBe("nameserver 127.0.0.1\n");
    const [{ id }] = await tailnet.nodes();
    await tailnet.control.must(`headscale nodes delete --force -i ${id}`);
  });

  it("join with a key and their tags, and then have nothing to do", async () => {
    for (const name of ["nas", "web"] as const)
      expect((await apply(name)).summary).toContain("run task tailscale-login");
    expect(await tailnet.nodes()).toMatchObject([
      { givenName: "nas", tags: ["tag:nas"] },
      { givenName: "web", tags: ["tag:web"] },
    ]);
    for (const name of ["nas", "web"]) ips[name] = (await guests[name].must("tailscale ip -4")).trim();
    subjects.web.env = {};
    expect((await apply("web")).summary).toEqual([]);
  });

  it("find each other by MagicDNS, through systemd-resolved, which still has its other names", async () => {
    expect(await guests.nas.must(`getent ahostsv4 web | head -n 1; resolvectl query -4 web.${domain}`)).toMatch(
      new RegExp(`^${ips.web} .*${ips.web} .*link: tailscale0`, "s"),
    );
    expect(await guests.nas.must("getent hosts pkgs.tailscale.com")).toMatch(/^10\.0\.2\.200 /);
  });

  it("reach just the ports of the backup and the scrape under the generated policy", async () => {
    for (const guest of Object.values(guests))
      await guest.must("systemd-run systemd-socket-activate --accept --listen=2022 --listen=9100 --listen=80 true");
    await waitFor("the tunnel", () => reaches("nas", "web", 2022));
    const tries = [2022, 9100, 80, 22].map((port) => reaches("nas", "web", port));
    expect(await Promise.all([...tries, reaches("web", ips.nas, 2022)])).toEqual([true, true, false, false, false]);
  });

  it("answer Tailscale SSH with sshd's own host key", async () => {
    const [src, dst] = [["tag:nas"], ["tag:web"]];
    await tailnet.setPolicy({
      ...policy,
      acls: [{ action: "accept", src, dst: ["tag:web:22"] }],
      ssh: [{ action: "accept", src, dst, users: ["root"] }],
    });
    expect((await apply("web", "tailscale.ssh = true")).summary).toEqual(["run task tailscale-settings"]);
    const key = await guests.web.must("cut -d ' ' -f 1,2 /etc/ssh/ssh_host_ed25519_key.pub");
    await guests.nas.must("cat >/root/known", { input: `web ${key}` });
    await waitFor("the new policy", () => reaches("nas", "web", 22));
    const login = "ssh -o BatchMode=yes -o StrictHostKeyChecking=yes -o UserKnownHostsFile=/root/known root@web id -un";
    // nas has no key that sshd would take.
    expect(await guests.nas.must(login)).toBe("root\n");
  });

  it("take other settings, and an exit node", async () => {
    // A container may not set these itself. They are those of its own network.
    await guests.web.network.namespace.must("sysctl -w net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1");
    await apply("web", 'tailscale { advertiseRoutes = ["192.0.2.0/24", "2001:DB8:0::/64"], advertiseExitNode = true }');
    const [, web] = await tailnet.nodes();
    expect(web.availableRoutes.toSorted()).toEqual(["0.0.0.0/0", "192.0.2.0/24", "2001:db8::/64", "::/0"]);
    await tailnet.setPolicy({ ...policy, acls: [{ action: "accept", src: ["*"], dst: ["*:*"] }] });
    await tailnet.control.must(`headscale nodes approve-routes -i ${web.id} -r 0.0.0.0/0,::/0`);
    await waitFor("the offer", async () => (await guests.nas.must("tailscale status")).includes("offers exit node"));
    await apply("nas", `tailscale { exitNode = "${ips.web}", acceptRoutes = true }`);
    expect(await guests.nas.must("ip route get 198.51.100.1")).toContain("dev tailscale0");
    await apply("nas");
    expect(await guests.nas.must("ip route get 198.51.100.1")).toContain("dev lan0");
  });

  it("come back as the same node after the daemon was stopped, or the node taken down", async () => {
    for (const command of ["systemctl stop tailscaled", "tailscale down"]) {
      await guests.web.must(command);
      await apply("web");
      expect(await guests.web.must("tailscale ip -4")).toBe(`${ips.web}\n`);
    }
    expect(await tailnet.nodes()).toHaveLength(2);
  });

  it("make a node of its own for an initramfs, whose state a second daemon can use", async () => {
    const script = readFileSync(join(repository, "modules/boot/tailscale-node.sh"), "utf8");
    await guests.web.must("cat >/root/node", { input: script });
    const flags = `--hostname=web-initramfs --advertise-tags=tag:web --login-server=${loginServer}`;
    await guests.web.must(`TS_NO_LOGS_NO_SUPPORT=true sh -e /root/node join /root/state /root/note ${flags}`, {
      input: await tailnet.makeKey("--tags", "tag:web"),
    });
    await guests.web.must(`systemd-run -E TS_DEBUG_USE_DERP_HTTP=1 tailscaled --no-logs-no-support --tun=userspace-networking \\
  --state=/root/state --statedir=/tmp --socket=/tmp/second.sock`);
    await waitFor("its port of sshd", () => reaches("nas", "web-initramfs", 22));
  });

  it("are not moved to another control server", async () => {
    const { refused } = await subjects.web.run(["plan"], member("web").replace(loginServer, "http://10.77.0.9"));
    expect(refused).toMatchObject([{ name: "tailscale-server" }]);
  });
});
