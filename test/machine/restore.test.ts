import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Vm, whyNoMachines } from "../lab/index.ts";
import { installable, loseDisk } from "../support/installed.ts";
import { checksums, mustRunJob, Network, servers, snapshotsOf } from "../support/network.ts";

const job = "backup-web-zroot-save";
const replicas = { nas: "tank/backups/web/zroot/save", vault: "cold/backups/web/zroot/save" };

describe.skipIf(whyNoMachines())("the example fleet, with a natively encrypted web on Debian 12", () => {
  let network: Network<"nas" | "vault" | "web">;
  let nas: Vm;
  let vault: Vm;
  let web: Vm;
  let saved: string;

  const install = async (...flags: string[]) => {
    web.setNextBoot({ from: "disks" });
    const result = await network.must("install", "hosts/web.hc", "--target", "root@web", "--yes", ...flags);
    console.log(result.json.phases.map(({ name, seconds }) => `${name} ${seconds} s`).join(", "));
    return result;
  };
  /** Gives what the two jobs logged. */
  const backUp = async () => [await mustRunJob(nas, job), await mustRunJob(vault, job)];

  beforeAll(async () => {
    const disks = [{ serial: "sys", size: "8G" }];
    network = await Network.start({ ...servers, web: { release: "bookworm", zfs: false, memoryMiB: 1536, disks } });
    ({ nas, vault, web } = network.lan.machines);
    network.configure({
      web: `${installable(web)}
host.release = "bookworm"
zfsRoot { disks = force ["${web.device("sys")}"], encryption = "native" }`,
    });
  });
  afterAll(() => network?.lan.stop());

  it("takes a file from web to nas, and from there to vault", async () => {
    await network.must("apply", "hosts/nas.hc", "hosts/vault.hc", "--yes");
    await install();
    await network.must("apply", "hosts", "--yes");
    await web.must(`head -c 4M /dev/urandom > /srv/site/photo; echo hello > /srv/site/index.html; chown site /srv/site/*
install -o admin -m 600 /etc/hostname /home/admin/documents/note; systemctl start sanoid.service`);
    saved = await checksums(web, "/persist/save");
    await backUp();
    const newest = `zfs list -Hp -t snapshot -s createtxg -o guid`;
    const guid = await nas.must(`${newest} ${replicas.nas} | tail -n 1`);
    expect(await web.must(`${newest} zroot/save`)).toContain(guid);
    expect(
      await vault.must(`${newest} ${replicas.vault} | tail -n 1; zfs list -H -o keystatus ${replicas.vault}`),
    ).toBe(`${guid}unavailable\n`);
  });

  it("brings the same checksums back onto a blank disk with install --restore", async () => {
    await loseDisk(web, "sys");
    const { json } = await install("--restore");
    expect(json.restored).toMatchObject([{ dataset: "zroot/save", server: "nas" }]);
    expect([json.diverged, Object.keys(json.peers)]).toEqual([[], ["nas"]]);
    await web.waitForSsh();
    expect(await checksums(web, "/persist/save")).toBe(saved);
    expect(await web.must("curl -s http://127.0.0.1:8080/; cat /home/admin/documents/note")).toBe("hello\nweb\n");
    expect(await network.leftToDo()).toEqual([]);
  });

  it("goes on incrementally, to both servers", async () => {
    const before = await snapshotsOf(vault, replicas.vault);
    await web.must("echo new > /srv/site/new; zfs snapshot zroot/save@after");
    for (const log of await backUp()) expect(log).toMatch(/Sending incremental \S+@autosnap_\S+ \.\.\. after/);
    expect(await snapshotsOf(vault, replicas.vault)).toEqual([...before, "after"]);
    await network.must("restore", "hosts/web.hc", "--verify");
  });

  it("restores from the far server what was sent after the restore, and has it after a reboot", async () => {
    await web.must("rm /srv/site/*");
    await network.must("restore", "hosts/web.hc", "--from", "vault", "--yes");
    await web.run("systemctl reboot");
    await expect
      .poll(async () => (await network.run("status", "hosts/web.hc")).json.hosts.web.state, {
        timeout: 600_000,
        interval: 10_000,
      })
      .toBe("locked");
    await network.must("unlock", "hosts/web.hc");
    await web.waitForSsh();
    expect(await web.must("curl -s http://127.0.0.1:8080/new; systemctl --failed --no-legend")).toBe("new\n");
  });

  it("lets a Debian 12 server pull with its own syncoid, and take a push without receive:append", async () => {
    network.configure({
      web: `${installable(web)}
host.release = "bookworm"
zfsRoot { disks = force ["${web.device("sys")}"], encryption = "native" }
backup.server { enable = true, root = "zroot/backups" }`,
      vault: 'backup { datasets = ["cold/notes"], mode = "push" }\nbackup.server.exclude = ["vault"]',
    });
    await network.must("apply", "hosts", "--yes");
    await nas.must("zfs snapshot tank/photos@a");
    await vault.must("zfs snapshot cold/notes@a");
    await mustRunJob(web, "backup-nas-tank-photos");
    await mustRunJob(vault, "push-web-cold-notes");
    expect(
      await web.must("zfs list -H -t snapshot -o name -r zroot/backups; zfs allow zroot/backups/vault/cold"),
    ).toMatch(/photos@a\n.*notes@a\n.*hostc-recv-vault create,mount,receive\n/s);
  });
});
