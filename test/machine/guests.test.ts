// Containers are enough for this. It is here because installing libvirt is slow.
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { converge } from "../../applier/converge.ts";
import { changesOf } from "../../applier/plan/plan.ts";
import { connect } from "../../target/connect.ts";
import { Secrets } from "../../target/secrets/secrets.ts";
import { systemOf, textAt } from "../generators/harness.ts";
import { type Container, releases, startContainer, whyNoContainers } from "../lab/index.ts";

const packages = ["libvirt-daemon-system", "libvirt-clients", "qemu-system-x86", "ovmf", "dnsmasq-base"];

// No machine boots: a file in /run/up stands for one that runs. Nor can a container start the NAT network, since
// its /proc/sys is read-only. Every other request goes to the real libvirt.
const standIn = `mkdir -p /run/up /dev/zvol/tank; touch /run/calls /dev/zvol/tank/a /dev/zvol/tank/b '/srv/a&b "1".iso'
cat >/usr/local/bin/virsh <<'END'
#!/bin/sh
case $2 in
start) echo "$2" >>/run/calls; touch "/run/up/$3" ;;
shutdown) echo "$2" >>/run/calls; [ -e /run/deaf ] || rm "/run/up/$3" ;;
destroy) echo "$2" >>/run/calls; rm "/run/up/$3" ;;
net-start) echo "$3" >/run/network ;;
list) if [ -z "$4" ]; then ls /run/up; else /usr/bin/virsh "$@"; fi ;;
*) exec /usr/bin/virsh "$@" ;;
esac
END
chmod +x /usr/local/bin/virsh`;

const guest = (name: string, fields = "") =>
  `pools.tank {}\nguests.${name} { dataset = "tank/${name}", size = 1GiB, backup = false, ${fields} }\n`;
const a = (fields = "") => guest("a", `kvm = false, iso = '/srv/a&b "1".iso', shutdownTimeout = 3s, ${fields}`);

describe.skipIf(whyNoContainers()).each(releases)("libvirt on %s", (release) => {
  const ending = new AbortController();
  let host: Container;
  let connection: Awaited<ReturnType<typeof connect>>;

  beforeAll(async () => {
    host = await startContainer({ release, packages });
    await host.must(standIn);
    const endpoint = { host: host.alias, user: "root", port: null, configFile: host.sshConfig, options: [] };
    connection = await connect({ type: "ssh", endpoint }, ending.signal);
  });
  afterAll(async () => {
    ending.abort();
    await host?.stop();
  });

  // A container has no ZFS, so all but the guests is left out.
  async function apply(source: string) {
    const whole = systemOf(source);
    const ours = ({ name, path }: { name?: string; path?: string }) => /guest/.test(name ?? path ?? "");
    const system = {
      ...systemOf(""),
      packages: whole.packages.filter(({ name }) => !name.startsWith("zfs")),
      files: whole.files.filter(ours),
      links: whole.links.filter(ours),
      units: whole.units.filter(ours),
    };
    const job = { system, connection, secrets: new Secrets({ standIn: "" }), ids: {}, scope: "host" } as const;
    await converge(job, () => {});
    expect(changesOf((await converge(job, () => {})).plan)).toEqual([]);
  }
  const virsh = (words: string, input = "") => host.must(`cat >/run/input; /usr/bin/virsh --quiet ${words}`, { input });
  const calls = () => host.must("cat /run/calls; : >/run/calls");

  it("accepts the definition, makes a command line of it, and has the network that it asks for", async () => {
    await apply(a());
    expect(await calls()).toBe("start\n");
    expect(await virsh("domblklist a")).toContain('/srv/a&b "1".iso');
    expect(await virsh('net-dumpxml "$(cat /run/network)"')).toContain("<bridge name='virbr0'");
    expect(await virsh("net-info default")).toMatch(/^Active: *no$/m);
    const line = await virsh("domxml-to-native qemu-argv --domain a");
    for (const part of ["/dev/zvol/tank/a", "OVMF_CODE_4M.fd", "/nvram/a_VARS.fd"]) expect(line).toContain(part);
  });

  it("accepts one for KVM, by its schema and its test driver", async () => {
    const definition = textAt(systemOf(guest("b")), "/etc/hostc/guests/b.xml");
    expect(await virsh("-c test:///default 'define --validate /run/input; dumpxml b'", definition)).toContain(
      "host-passthrough",
    );
  });

  it("keeps a guest running through a change, and through a restart of libvirtd", async () => {
    await apply(a("memory = 2GiB").replace("3s", "4s"));
    await host.must("systemctl restart libvirtd");
    expect(await virsh("dumpxml a")).toContain("<memory unit='KiB'>2097152</memory>");
    expect(await calls()).toBe("");
  });

  it("cuts the power only of a guest that does not shut down", async () => {
    await host.must("systemctl restart guest-a");
    expect(await calls()).toBe("shutdown\nstart\n");
    await host.must("touch /run/deaf; systemctl restart guest-a; rm /run/deaf");
    expect(await calls()).toBe("shutdown\ndestroy\nstart\n");
  });

  it("leaves another domain of the same name alone, and otherwise takes a BIOS guest on a bridge", async () => {
    await virsh(
      "define /run/input",
      "<domain type='qemu'><name>b</name><memory>65536</memory><os><type>hvm</type></os></domain>",
    );
    const before = await virsh("dumpxml b");
    await apply(a() + guest("b", 'kvm = false, firmware = "bios", bridge = "br0", start = false'));
    expect((await host.run("systemctl start guest-b")).status).toBe(1);
    expect([await virsh("dumpxml b"), await calls()]).toEqual([before, ""]);

    await host.must("/usr/bin/virsh undefine b; systemctl start guest-b");
    expect(await virsh("domiflist b")).toMatch(/bridge +br0 +virtio/);
    expect(await calls()).toBe("start\n");
  });

  it("forgets guests that leave the config, and keeps their disks and variables", async () => {
    const kept = "/dev/zvol/tank/a /var/lib/libvirt/qemu/nvram/a_VARS.fd";
    await host.must(`for file in ${kept}; do echo data >$file; done`);
    await apply("");
    expect(await calls()).toBe("shutdown\nshutdown\n");
    expect((await virsh("list --all --name")).trim()).toBe("");
    expect(await host.must(`cat ${kept}`)).toBe("data\ndata\n");
  });
});
