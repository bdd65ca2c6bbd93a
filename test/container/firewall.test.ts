import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Container, releases, startContainer, whyNoContainers } from "../lab/index.ts";
import { Subject, sshFlags } from "../support/hostc.ts";

// The lab's SSH arrives on loopback, which the firewall never filters. So a namespace inside plays the outside world.
const setUp = `apt-get update
ip netns add peer
ip link add lan0 type veth peer name lan0 netns peer
ip address add 10.9.0.1/24 dev lan0; ip address add fd09::1/64 dev lan0 nodad; ip link set lan0 up
nsenter --net=/run/netns/peer sh -ec 'ip address add 10.9.0.2/24 dev lan0; ip address add fd09::2/64 dev lan0 nodad; ip link set lan0 up'
systemd-run systemd-socket-activate --accept $(seq -f '--listen=%g' 81 86) true
for port in 91 92; do systemd-run systemd-socket-activate --datagram --listen=$port touch /run/udp-$port; done
echo 'Port 2201' >/etc/ssh/sshd_config.d/own.conf; echo 'Port 22' >>/etc/ssh/sshd_config.d/own.conf
systemctl restart ssh`;

const source = `firewall {
  enable = true
  allowTcp = [81]
  allowUdp = [91]
  rules.near { tcp = [83], from = ["10.9.0.0/24", "10.9.0.2"] }
  rules.far { tcp = [84], from = ["192.0.2.0/24", "fd09::2"] }
  rules.here { tcp = [85], interface = "lan0" }
  rules.there { tcp = [86], interface = "wg-absent" }
}\n`;

describe.skipIf(whyNoContainers()).each(releases)("the firewall on %s", (release) => {
  let guest: Container;
  let subject: Subject;

  beforeAll(async () => {
    guest = await startContainer({ release });
    await guest.must(setUp);
    subject = new Subject(sshFlags(guest));
    await subject.apply(source);
  });
  afterAll(() => guest?.stop());

  const fromPeer = (script: string) => guest.must("nsenter --net=/run/netns/peer bash", { input: script });

  /** Those of the ports that accept a connection from outside. */
  async function open(ports: number[], address = "10.9.0.1") {
    const probes = ports.map((port) => `timeout 2 bash -c ': </dev/tcp/${address}/${port}' && echo ${port} &`);
    const found = (await fromPeer(`${probes.join("\n")}\nwait`)).split("\n");
    return ports.filter((port) => found.includes(`${port}`));
  }

  it("opens what the config names, and the port of sshd that it does not", async () => {
    const ports = [22, 2201, 81, 82, 83, 84, 85, 86];
    expect(await Promise.all([open(ports), open(ports, "fd09::1")])).toEqual([
      [22, 2201, 81, 83, 85],
      [22, 2201, 81, 84, 85],
    ]);
    await fromPeer("echo >/dev/udp/10.9.0.1/92; echo >/dev/udp/10.9.0.1/91");
    expect(await guest.must("timeout 20 sh -c 'until [ -e /run/udp-91 ]; do sleep 0.1; done'; ls /run/udp-*")).toBe(
      "/run/udp-91\n",
    );
  });

  it("opens ranges and protocols, counts connections by address, and trusts a link", async () => {
    const more = `firewall { allowTcpRanges = ["85-86"], rules.few { tcpRanges = ["82-83"], limit = "2/hour" }, rules.ha.protocols = ["vrrp", 47] }`;
    await subject.apply(`firewall.enable = true\n${more}`);
    expect(await open([81, 84, 85, 86])).toEqual([85, 86]);
    expect([await open([82, 83]), await open([82]), await open([82], "fd09::1")]).toEqual([[82, 83], [], [82]]);
    expect(await guest.must("nft --numeric list chain inet hostc input")).toContain("meta l4proto { 47, 112 } accept");
    await subject.apply('firewall { enable = true, trust = ["lan*"], filterContainers = true }');
    expect(await open([81, 84])).toEqual([81, 84]);
    await subject.apply(source);
  });

  it("lets replies in", async () => {
    await guest.must(
      "systemd-run -p NetworkNamespacePath=/run/netns/peer systemd-socket-activate --accept --listen=99 true",
    );
    const calling = "timeout 20 bash -c 'until : </dev/tcp/10.9.0.2/99; do sleep 0.1; done'";
    expect((await guest.run(calling)).status).toBe(0);
  });

  it("follows sshd to a new port, however it gets one", async () => {
    await guest.must("echo 'Port 2202' >>/etc/ssh/sshd_config.d/own.conf; systemctl reload ssh");
    expect(await open([2202])).toEqual([2202]);

    await guest.must(`echo 'SSHD_OPTS="-p 22 -p 2203"' >/etc/default/ssh; systemctl restart ssh`);
    expect(await open([2203])).toEqual([2203]);

    await guest.must(`: >/etc/default/ssh; mkdir -p /etc/systemd/system/ssh.socket.d
      printf '[Socket]\\nListenStream=2204\\n' >/etc/systemd/system/ssh.socket.d/own.conf
      systemctl daemon-reload; systemctl stop ssh; systemctl start ssh.socket`);
    expect(await open([2204])).toEqual([2204]);
    await guest.must("systemctl stop ssh.socket ssh; systemctl reset-failed; systemctl start ssh");
  });

  it("has sshd's ports open before sshd runs, as at boot", async () => {
    await guest.must("systemctl stop ssh; systemctl restart hostc-firewall");
    const ports = await guest.must("nft list set inet hostc ssh; systemctl start ssh");
    expect(ports).toMatch(/\b22, 2201, 2202, 2204\b/);
  });

  it("outlives Debian's nftables.service, which flushes every table", async () => {
    for (const verb of ["start", "reload", "stop"]) {
      expect(await guest.must(`systemctl ${verb} nftables; nft list tables`), verb).toContain("table inet hostc\n");
    }
  });

  it("takes up a change, leaves other tables alone, and goes without a trace", async () => {
    await guest.must("nft add table inet other");
    await subject.apply(source.replace("[81]", "[82]"));
    expect(await open([81, 82, 2201])).toEqual([82, 2201]);

    await subject.apply('packages = ["nftables"]');
    expect(await guest.must("nft list tables")).toBe("table inet other\n");
    expect(await open([81, 86])).toEqual([81, 86]);
  });
});
