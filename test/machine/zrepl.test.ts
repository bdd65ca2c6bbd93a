import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { execute, type Vm, waitFor, whyNoMachines } from "../lab/index.ts";
import { cableIps, checksums, mustRunJob, Network, plugIn, runJob, servers, snapshotsOf } from "../support/network.ts";

/** Debian has no zrepl, so this runs only with the path of a static build. */
const zrepl = process.env.ZREPL ?? "";
const replica = "cold/backups/nas/tank/photos";

const offers = `zrepl.install = false
backup.engine = "zrepl"
backup.address = force "${cableIps[0]}"
disks.fast { device = "/dev/disk/by-id/virtio-fast", content { type = "zfs", pool = "fast" } }
pools.fast {}
datasets."fast/disk".volume.size = 16MiB
datasets."fast/secret" { mountpoint = "/srv/secret", encryption.passphrase = secret("env:PASS") }
backup.datasets = ["fast/disk", "fast/secret"]
firewall.enable = true`;
const receives = `zrepl.install = false\nbackup.address = force "${cableIps[1]}"\nfirewall.enable = true`;

describe.skipIf(whyNoMachines() || !zrepl)("nas and vault with zrepl", () => {
  let network: Network<"nas" | "vault">;
  let nas: Vm;
  let vault: Vm;

  const apply = async (onNas: string, onVault: string) => {
    network.configure({ nas: `${offers}\n${onNas}`, vault: `${receives}\n${onVault}` });
    await network.must("apply", "hosts", "--yes");
  };
  const change = (name: string) =>
    nas.must(`head -c 1M /dev/urandom >/srv/photos/${name}; zfs snapshot tank/photos@${name}`);
  const newest = async () => (await snapshotsOf(vault, replica)).at(-1);

  beforeAll(async () => {
    const packages = ["zfs-zed", "jq", "openssl"];
    network = await Network.start({ nas: { ...servers.nas, packages }, vault: { ...servers.vault, packages } }, true);
    ({ nas, vault } = network.lan.machines);
    await Promise.all(
      [nas, vault].map(async (vm, end) => {
        await plugIn(vm, end as 0 | 1);
        const copy = 'ssh -F "$1" root@lab "cat >/usr/bin/zrepl; chmod 755 /usr/bin/zrepl" <"$2"';
        expect(await execute(["sh", "-c", copy, "sh", vm.sshConfig, zrepl])).toMatchObject({ status: 0 });
      }),
    );
  });
  afterAll(() => network?.lan.stop());

  it("snapshots, copies within nas, and pulls over SSH, raw", async () => {
    await apply("", "");
    expect(await network.leftToDo()).toEqual([]);
    await waitFor(
      "snapshots",
      async () => (await nas.must("zfs list -H -t snapshot | grep -c @zrepl_ || :")) === "3\n",
    );
    await change("mine");
    for (const job of ["push-nas", "push_encrypted-nas"]) await mustRunJob(nas, job, "zrepl");
    for (const job of ["pull-nas", "pull_encrypted-nas"]) await mustRunJob(vault, job, "zrepl");
    expect(await snapshotsOf(vault, replica)).toEqual([expect.stringMatching(/^zrepl_/), "mine"]);
    expect(await snapshotsOf(nas, "tank/backups/nas/fast/disk")).toEqual(await snapshotsOf(nas, "fast/disk"));
    expect(await vault.must("zfs list -H -o keystatus,mounted,readonly cold/backups/nas/fast/secret")).toBe(
      "unavailable\tno\ton\n",
    );
  });

  it("lets vault's key do nothing else on nas", async () => {
    const login = `ssh -i /var/lib/hostc/keys/backup -o HostKeyAlias=peer -o UserKnownHostsFile=/etc/zrepl/peers/pull-nas`;
    const { status, stderr } = await vault.run(`${login} hostc-zrep-vault@${cableIps[0]} id`);
    expect([status, stderr]).toEqual([1, "this account only serves zrepl\n"]);
  });

  it("prunes its own snapshots at both ends, and no others", async () => {
    const [first] = await snapshotsOf(nas, "tank/photos");
    await nas.must("for name in zrepl_a other zrepl_b zrepl_c; do sleep 1; zfs snapshot tank/photos@$name; done");
    await mustRunJob(vault, "pull-nas", "zrepl");
    const kept = [first, "mine", "other", "zrepl_c"];
    expect(await snapshotsOf(vault, replica)).toEqual(kept);
    expect(await snapshotsOf(nas, "tank/photos")).toHaveLength(6);
    await nas.must("zrepl signal wakeup snap-archive");
    await waitFor("pruning", async () => (await snapshotsOf(nas, "tank/photos")).length < 5);
    expect(await snapshotsOf(nas, "tank/photos")).toEqual(kept);
  });

  it("shows in status, and so does a run that fails", async () => {
    const states = async () =>
      (await network.run("status", "hosts")).json.backups
        .filter(({ to }) => to === "vault")
        .map(({ status, unit }) => `${status} ${unit}`)
        .sort();
    const encrypted = "ok zrepl-pull_encrypted-nas.service";
    expect(await states()).toEqual([...Array(2).fill("ok zrepl-pull-nas.service"), encrypted]);
    await nas.must("zfs rename fast/disk fast/away");
    expect((await runJob(vault, "pull-nas", "zrepl")).log).toContain("fast/disk: the sender does not have it");
    await nas.must("zfs rename fast/away fast/disk");
    expect(await states()).toEqual([...Array(2).fill("failed zrepl-pull-nas.service"), encrypted]);
  });

  it("restores a lost dataset, and goes on from there", async () => {
    const before = await checksums(nas, "/srv/photos");
    await nas.must("zfs destroy -r -f tank/photos");
    await network.must("apply", "hosts/nas.hc", "--yes");
    await network.must("restore", "hosts/nas.hc", "--dataset", "tank/photos", "--yes");
    expect(await checksums(nas, "/srv/photos")).toBe(before);
    await mustRunJob(vault, "pull-nas", "zrepl");
    await change("restored");
    await mustRunJob(vault, "pull-nas", "zrepl");
    expect(await snapshotsOf(vault, replica)).toContain("restored");
  });

  it("pulls over TLS, through the firewall", async () => {
    await apply('zrepl.transport = "tls"', "");
    await change("by-tls");
    await mustRunJob(vault, "pull-nas", "zrepl");
    await mustRunJob(vault, "pull_encrypted-nas", "zrepl");
    expect(await newest()).toBe("by-tls");
    expect(await nas.must("ls /etc/sudoers.d")).not.toContain("hostc-zrep-vault");
  });

  it.each(["tls", "ssh"])("pushes over %s", async (transport) => {
    await apply('backup.mode = "push"', `zrepl.transport = "${transport}"`);
    await change(`pushed-${transport}`);
    await mustRunJob(nas, "push-vault", "zrepl");
    expect(await newest()).toBe(`pushed-${transport}`);
  });
});
