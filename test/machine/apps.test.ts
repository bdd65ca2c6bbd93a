// A container app on a fresh root, behind another host's proxy, from its install to the restore onto a blank disk.
import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { cableMac, type ImageRegistry, startRegistry, type Vm, waitFor, whyNoMachines } from "../lab/index.ts";
import { start, writeFiles } from "../support/hostc.ts";
import { installable, loseDisk } from "../support/installed.ts";
import { cableIps, mustRunJob, Network, plugIn } from "../support/network.ts";
import { notesData, notesFields, notesImage } from "../support/notes-app.ts";
import { startPebble, withAgeKey } from "../support/services.ts";

describe.skipIf(whyNoMachines())("an app on an installed host", () => {
  let registry: ImageRegistry;
  let network: Network<"web" | "gate">;
  let web: Vm;
  let gate: Vm;
  let acme: string;

  const configure = (tag: string, patience = "30s") =>
    network.configure({
      gate: acme,
      web: `${installable(web)}
${registry.settings}
zfsRoot.disks = force ["${web.device("sys")}"]
boot.kernelParams = ["systemd.mask=apparmor.service"]
network { dhcp = true, interfaces.cable { mac = "${cableMac(0)}", addresses = ["${cableIps[0]}/24"] } }
firewall.enable = true
apps.notes { image = "${registry.host}/notes:${tag}", domain = "notes.example.org", healthTimeout = ${patience}, ${notesFields} }`,
    });
  const get = (query = "") =>
    gate.must(`curl -fsS --retry 120 --retry-delay 2 --retry-all-errors --cacert /etc/pebble/root.pem \\
  --resolve "notes.example.org:443:$(dig +short @${cableIps[1]} notes.example.org)" 'https://notes.example.org/cgi-bin/notes?${query}' 2>/dev/null`);

  async function reboot() {
    const boots = web.timesOnConsole("Linux version");
    await web.run("systemctl reboot");
    await waitFor("the next boot", () => web.timesOnConsole("Linux version") > boots, { timeoutMs: 300_000 });
    await network.must("unlock", "hosts/web.hc");
    await web.waitForSsh();
  }

  beforeAll(async () => {
    registry = await startRegistry();
    await registry.push("notes:1", notesImage(1));
    const forGate = ["zfs-zed", "caddy", "pebble", "openssl", "ca-certificates", "dnsmasq-base", "bind9-dnsutils"];
    network = await Network.start(
      {
        web: { services: [registry.service], disks: [{ serial: "sys", size: "8G" }] },
        gate: { memoryMiB: 1536, packages: forGate, disks: [{ serial: "tank", size: "1G" }] },
      },
      true,
    );
    ({ web, gate } = network.lan.machines);
    Object.assign(network.env, await withAgeKey());
    writeFiles(network.folder, {
      "hosts/gate.hc": `import "common/base.hc"
host { address = "gate", ip = "${cableIps[1]}" }
packages = ["bind9-dnsutils"]
disks.tank { device = "${gate.device("tank")}", content { type = "zfs", pool = "tank" } }
pools.tank {}
backup.server { enable = true, root = "tank/backups" }
dns { enable = true, forward = ["192.0.2.1"] }
proxy.enable = true`,
    });
    await plugIn(gate, 1);
    acme = await startPebble(gate, `${cableIps[1]}:53`);
  });
  beforeEach(({ onTestFailed }) => onTestFailed(() => console.log(web.qemu.diagnosis())));
  afterAll(() => Promise.all([network?.lan.stop(), registry?.stop()]));

  it("answers over verified HTTPS, by a name from dns", async () => {
    configure("1");
    web.setNextBoot({ from: "disks" });
    await Promise.all([
      network.must("apply", "hosts/gate.hc", "--yes"),
      network.must("install", "hosts/web.hc", "--target", "root@web", "--yes"),
    ]);
    await network.must("apply", "hosts", "--yes");
    expect(await get("one")).toBe("v1 rows: one lines: one\n");
  });

  it("has what it stored after two reboots, with a failed version between them", async () => {
    await reboot();
    expect(await get("two")).toBe("v1 rows: one two lines: one two\n");
    await registry.push("notes:broken", notesImage(2, { healthy: false }));
    configure("broken");
    const { stderr } = await network.run("apply", "hosts/web.hc", "--yes");
    configure("1");
    expect(stderr).toMatch(/cannot pass the health check app-notes.*what the new version wrote is in zroot\/save@/s);
    await reboot();
    expect(await get()).toBe("v1 rows: one two lines: one two\n");
    expect(await network.leftToDo()).toEqual([]);
  });

  it("has it after `install --restore` onto a blank disk", async () => {
    // The newest snapshot is then the one from after the failed version, unless an hour has just begun.
    await mustRunJob(gate, "backup-web-zroot-save");
    await loseDisk(web, "sys");
    web.setNextBoot({ from: "disks" });
    await network.must("install", "hosts/web.hc", "--target", "root@web", "--yes", "--restore");
    expect(await get("three")).toBe("v1 rows: one two three lines: one two three\n");
  });

  it("brings its data back by itself when the power goes while a failing version runs", async () => {
    configure("broken", "20m");
    const flags = ["--with", "test.hc", "--ssh-config", network.lan.sshConfig, "--yes"];
    const controller = start(["apply", "hosts/web.hc", ...flags], { cwd: network.folder, env: network.env });
    await web.must(
      `timeout 900 sh -c 'until [ -e /var/lib/apps/notes/data${notesData}/notes.v2 ]; do sleep 1; done'; zpool sync`,
    );
    await web.powerCut();
    controller.kill("SIGKILL");
    configure("1");
    await web.start();
    await network.must("unlock", "hosts/web.hc");
    await web.waitForSsh();
    expect(await get()).toBe("v1 rows: one two three lines: one two three\n");
  });
});
