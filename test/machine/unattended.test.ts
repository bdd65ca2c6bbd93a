import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { cableMac, type Vm, waitFor, whyNoMachines } from "../lab/index.ts";
import { hostc, repository, writeFiles } from "../support/hostc.ts";
import { installable, passphrase } from "../support/installed.ts";
import { cableIps, Network, plugIn } from "../support/network.ts";

const member = 'wireguard.networks.lab.subnet = "10.100.0.0/24"';
const byTpm = `clevis.tpm2 = true
updates.automatic { enable = true, schedule = "yearly", reboot = "*:*:0/20" }`;

describe.skipIf(whyNoMachines())("an encrypted web that nobody is there to unlock", () => {
  let network: Network<"web" | "gate">;
  let web: Vm;
  let gate: Vm;

  const configure = (more: string) =>
    network.configure({
      gate: `${member}\nwireguard.networks.lab.endpoint = "${cableIps[1]}"`,
      web: `${installable(web)}
${member}
zfsRoot.disks = force ["${web.device("sys")}"]
network.interfaces.cable { mac = "${cableMac(0)}", addresses = ["${cableIps[0]}/24"], dns = ["${cableIps[1]}"] }
network.dhcp = true
dropbear.wireguard = "lab"
${more}`,
    });
  const prompts = () => web.timesOnConsole("Disk passphrase of");

  beforeAll(async () => {
    const machines = {
      web: { tpm: true, packages: ["cryptsetup-bin"], disks: [{ serial: "sys", size: "8G" }] },
      gate: { memoryMiB: 1024, packages: ["tang", "wireguard-tools", "dnsmasq-base"] },
    };
    network = await Network.start(machines, true);
    ({ web, gate } = network.lan.machines);
    writeFiles(network.folder, {
      "hosts/gate.hc": 'import "common/base.hc"\nhost.address = "gate"\npackages = ["tang", "dnsmasq-base"]\n',
    });
    await plugIn(gate, 1);
  });
  beforeEach(({ onTestFailed }) => onTestFailed(() => console.log(web.qemu.diagnosis())));
  afterAll(() => network?.lan.stop());

  it("opens by its TPM", async () => {
    configure(byTpm);
    await network.must("apply", "hosts/gate.hc", "--yes");
    web.setNextBoot({ from: "disks" });
    await network.must("install", "hosts/web.hc", "--target", "root@web", "--yes");
    await network.must("apply", "hosts", "--yes");
    expect(await network.leftToDo()).toEqual([]);
    const { json } = await network.must("reboot", "hosts/web.hc", "--yes");
    expect(json.hosts.web.outcome).toBe("rebooted");
    expect(await web.must("lsblk -no TYPE | grep -c crypt; systemctl --failed --no-legend")).toBe("1\n");
  });

  it("reboots by itself in its window, once that is due", async () => {
    const after = (await web.must("cat /proc/sys/kernel/random/boot_id; touch /run/reboot-required")).trim();
    await web.waitForSsh({ after, timeoutMs: 400_000 });
    expect(await web.must("journalctl -o cat -b -1 -u hostc-update-reboot")).toContain(
      "rebooting, since a package has asked",
    );
  });

  it("waits when the TPM is another, and is unlocked through WireGuard, as a peer of its own", async () => {
    const asked = prompts();
    await web.run("systemctl poweroff");
    await waitFor("the power to go off", () => !web.qemu.running, { timeoutMs: 300_000 });
    rmSync(web.qemu.hardware.tpm ?? "", { recursive: true });
    await web.start();
    await waitFor("the question", () => prompts() > asked, { timeoutMs: 300_000 });

    // The only way to the network is through gate.
    const route = `Host 10.100.0.*\n  ProxyCommand ssh -F ${gate.sshConfig} -W %h:%p root@lab\nHost *\n  Include ${web.sshConfig}\n`;
    writeFiles(network.folder, { "through-gate": route });
    const unlock = ["unlock", "hosts/web.hc", "--with", "test.hc", "--ssh-config", "through-gate"];
    const result = await hostc(unlock, { cwd: network.folder, env: network.env });
    expect(result.status, result.stderr).toBe(0);
    await web.waitForSsh();

    const { keys } = JSON.parse(readFileSync(join(network.folder, "hosts/hostc.lock"), "utf8")).hosts.web;
    const talked = await gate.must(`wg show wg-lab latest-handshakes | awk '$2 > 0 { print "wireguard", $1 }'`);
    expect(talked.trim().split("\n").sort()).toEqual([keys["wireguard-lab"], keys["wireguard-lab.initramfs"]].sort());
    expect(await network.leftToDo()).toMatchObject([{ kind: "task", name: "clevis" }]);
  });

  it("does not reboot by itself while its TPM would not unlock it", async () => {
    const said = await web.must(
      "touch /run/reboot-required; /usr/libexec/hostc/updates/main reboot; rm /run/reboot-required",
    );
    expect(said).toBe("a reboot is due, but clevis cannot get the passphrase\n");
  });

  it("opens by Tang, once that answers, under a name that only the link's own name server knows", async () => {
    await gate.must(
      `systemd-run dnsmasq -k --no-resolv --bind-interfaces --listen-address=${cableIps[1]} --address=/tang.lab.test/${cableIps[1]}`,
    );
    const thumbprint = await gate.must("systemctl start tangd.socket; tang-show-keys 80");
    configure(`clevis.tang.gate { url = "http://tang.lab.test", thumbprint = "${thumbprint.trim()}" }`);
    await network.must("apply", "hosts/web.hc", "--yes");
    await gate.must("systemctl stop tangd.socket");
    const asked = prompts();
    await web.run("systemctl reboot");
    await waitFor("the question", () => prompts() > asked, { timeoutMs: 300_000 });
    const state = async () =>
      (await network.run("status", "hosts/web.hc", "--target", "root@web")).json.hosts.web.state;
    await waitFor("dropbear", async () => (await state()) === "locked", { timeoutMs: 120_000 });
    await gate.must("systemctl start tangd.socket");
    await web.waitForSsh({ timeoutMs: 300_000 });
    expect(await gate.must("journalctl -o cat -b -u 'tangd@*' | tail -n 20")).toContain("POST /rec/");
  });

  it("gives its data to a stock Debian, by the commands of the rescue page", async () => {
    await web.must("echo saved >/srv/site/note; sync");
    web.setNextBoot({ from: "stock" });
    await web.reboot();
    const [, commands] = /```sh\n(lsblk.*?)```/s.exec(readFileSync(join(repository, "docs/rescue.md"), "utf8")) ?? [];
    const script = commands
      .replace("/dev/sdX3", `${web.device("sys")}-part3`)
      .replace(/^.*native encryption only\n/m, "");
    await web.must("apt-get update -q; apt-get install -qy cryptsetup-bin; modprobe zfs");
    await web.must(script, { input: passphrase });
    expect(await web.must("cat /mnt/persist/save/srv/site/note")).toBe("saved\n");
  });
});
