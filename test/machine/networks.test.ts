import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { whyNoMachines } from "../lab/index.ts";
import { guestMac, secondMac } from "../lab/qemu-arguments.ts";
import { switchedVlan } from "../lab/switch.ts";
import { hostc, Subject, sshFlags } from "../support/hostc.ts";
import { Site } from "../support/installed.ts";

// As Proxmox's installer writes it.
const proxmox = `apt-get update -q; apt-get install -qy --no-install-recommends ifupdown bridge-utils
cat >/etc/network/interfaces <<END
auto lo
iface lo inet loopback

iface enp0s2 inet manual

auto vmbr0
iface vmbr0 inet static
	address 10.0.2.15/24
	gateway 10.0.2.2
	bridge-ports enp0s2
	bridge-stp off
	bridge-fd 0

source /etc/network/interfaces.d/*
END
rm /etc/systemd/network/80-dhcp.network; systemctl disable systemd-networkd`;

const bonded = (id = switchedVlan, bond = "") => `network {
  interfaces.left.mac = "${guestMac}"
  interfaces.right.mac = "${secondMac}"
  bonds.bond0 { ports = ["left", "right"] ${bond} }
  vlans.lan { id = ${id}, link = "bond0" }
  interfaces.lan { addresses = ["10.0.2.15/24"], gateways = ["10.0.2.2"] }
  dhcp = false
}
wayBack.timeout = 40s\n`;

describe.skipIf(whyNoMachines())("a machine with two cards on a switch", () => {
  let site: Site;
  let box: Subject;
  const addresses = () => site.vm.must("ip -4 -oneline address show scope global | awk '{ print $2, $4 }'");
  const virtualLinks = () =>
    site.vm.must("grep -lE 'DEVTYPE=(bridge|bond|vlan)' /sys/class/net/*/uevent | cut -d / -f 5 | xargs");
  const init = async (name: string) => {
    const from = ["--from", `root@${site.vm.alias}`, "--name", name, "--ssh-config", site.vm.sshConfig];
    expect(await hostc(["init", ...from], { cwd: box.folder })).toMatchObject({ status: 0 });
    return readFileSync(join(box.folder, `hosts/${name}.hc`), "utf8");
  };

  beforeAll(async () => {
    const options = { switched: true, disks: [{ serial: "sys", size: "6G" }], packages: ["ifupdown", "bridge-utils"] };
    site = await Site.start("web", options, (vm) => `zfsRoot.disks = force ["${vm.device("sys")}"]`);
    box = new Subject(sshFlags(site.vm), "hosts/pve.hc");
    await site.vm.must(proxmox);
    await site.vm.reboot();
  });
  beforeEach(({ onTestFailed }) => onTestFailed(() => site.showConsole()));
  afterAll(() => site?.vm.stop());

  it("has its vmbr0 adopted and taken over, and still has it after a reboot", async () => {
    const source = await init("pve");
    expect(source).toMatch(/network.bridges.vmbr0 \{\s+ports = \["enp0s2"\]/);
    expect((await box.plan()).summary).toEqual([]);
    const bridge = "cat /sys/class/net/vmbr0/address; ls /sys/class/net/vmbr0/brif";
    const before = await site.vm.must(`${bridge}; cat /sys/class/net/vmbr0/ifindex`);
    await box.apply(`${source}network.replaceIfupdown = true\n`);
    expect(await site.vm.must(`${bridge}; cat /sys/class/net/vmbr0/ifindex`)).toBe(before);
    await site.vm.reboot();
    expect(before).toContain(await site.vm.must(bridge));
    expect([await addresses(), await site.vm.must("ifquery --list")]).toEqual(["vmbr0 10.0.2.15/24\n", "lo\n"]);
  });

  it("moves to a VLAN over a bond, and leaves no bridge behind", async () => {
    await box.apply(`${bonded()}network.replaceIfupdown = true\n`);
    site.vm.switch.taggedOnly = true;
    expect([await addresses(), await virtualLinks()]).toEqual(["lan 10.0.2.15/24\n", "bond0 lan\n"]);
  });

  it("comes back from a wrong tag, and makes a bond anew for another mode", async () => {
    const rest = "network.replaceIfupdown = true\n";
    expect((await box.tryApply(bonded(11) + rest)).stderr).toContain("has undone this run");
    expect(await site.vm.must("ip -details link show lan")).toContain(`id ${switchedVlan} `);
    await box.apply(bonded(switchedVlan, ', mode = "balance-xor"') + rest);
    expect(await site.vm.must("cat /sys/class/net/bond0/bonding/mode")).toBe("balance-xor 2\n");
    await box.apply(bonded() + rest);
  });

  it("has that bond and VLAN described, once hostc no longer knows it", async () => {
    await site.vm.must("rm -r /var/lib/hostc");
    const source = await init("again");
    expect(source).toContain('network.bonds.bond0 { ports = ["enp0s2", "enp0s30"], mode = "active-backup" }');
    expect(source).toContain('network.vlans.lan { id = 10, link = "bond0" }');
    expect(source).toMatch(/network.interfaces.enp0s30.mac = "52:54:00:12:34:57"/);
  });

  it("is not installed with a network that its switch would not take", async () => {
    site.configure(bonded(11));
    expect((await site.run("install", "--yes")).stderr).toContain(
      "it has 10.0.2.15 statically, and the new system would not",
    );
  });

  it("is installed, rebooted and unlocked over that VLAN, also with one cable pulled", async () => {
    site.configure(bonded());
    await site.install();
    await site.reboot();
    await site.vm.qemu.qmp("set_link", { name: "card0", up: false });
    await site.must("unlock");
    await site.vm.waitForSsh();
    expect([await addresses(), await virtualLinks()]).toEqual(["lan 10.0.2.15/24\n", "bond0 lan\n"]);
    expect(await site.vm.must("cat /sys/class/net/bond0/bonding/active_slave; systemctl --failed --no-legend")).toBe(
      "enp0s30\n",
    );
    expect((await site.must("plan")).host.changes).toEqual([]);
  });

  it("gives the drivers of today's links to the boot files of every generation", async () => {
    const shared = "cd /persist/hostc/boot; gzip -dc files/$(cat disks) | cpio --quiet -t";
    expect(await site.vm.must(shared)).toMatch(/drivers\/[^/]+\/\d+-bonding.ko.*-8021q.ko/s);
  });
});
