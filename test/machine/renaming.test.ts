import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Lan, startLan, whyNoMachines } from "../lab/index.ts";
import { hostc, scratchFolder, writeFiles } from "../support/hostc.ts";
import { mustRunJob, runJob, snapshotsOf } from "../support/network.ts";

const machine = { memoryMiB: 1536, packages: ["zfs-zed"], disks: [{ serial: "data", size: "512M" }] };

describe.skipIf(whyNoMachines())("a renamed host with a pool and backups", () => {
  let lan: Lan<"web" | "nas">;
  const cwd = scratchFolder();
  let stem = "web";

  const common = (name: "web" | "nas", pool: string) => `host { address = "${name}", user = "root" }
backup.address = "${lan.address(name)}"
disks.data { device = "/dev/disk/by-id/virtio-data", content { type = "zfs", pool = "${pool}" } }
pools.${pool} {}
systemd.timers.sanoid.enable = false
`;
  const declare = (name: string, more = "") => {
    rmSync(join(cwd, `hosts/${stem}.hc`), { force: true });
    stem = name;
    const offer = 'datasets."tank/data".mountpoint = "/srv/data"\nbackup.datasets = ["tank/data"]\n';
    writeFiles(cwd, { [`hosts/${name}.hc`]: common("web", "tank") + offer + more });
  };
  const run = (...command: string[]) => hostc([...command, "--ssh-config", lan.sshConfig, "--json"], { cwd });
  const apply = async (path: string) => {
    const { status, stdout, stderr } = await run("apply", path, "--yes");
    expect(status, stderr).toBe(0);
    return JSON.parse(stdout).hosts;
  };
  const snapshot = (name: string) => lan.machines.web.must(`date >/srv/data/${name}; zfs snapshot tank/data@${name}`);
  /** A replica that was sent anew has another. */
  const replicaId = () => lan.machines.nas.must(`zfs get -Hp -o value guid cold/backups/${stem}/tank/data`);
  const diskIds = () => lan.machines.web.must("lsblk -no PTUUID,PARTUUID,UUID /dev/disk/by-id/virtio-data");
  let ids: string[];

  beforeAll(async () => {
    lan = await startLan({ web: machine, nas: machine });
    const server = 'backup.server { enable = true, root = "cold/backups", schedule = "*-02-29 03:33" }';
    writeFiles(cwd, { "hosts/nas.hc": common("nas", "cold") + server });
    declare("web");
    await apply("hosts");
    await snapshot("one");
    await mustRunJob(lan.machines.nas, "backup-web-tank-data");
    ids = [await replicaId(), await diskIds()];
  });
  afterAll(() => lan?.stop());

  it("goes on incrementally when the server is applied first", async () => {
    declare("shop", 'host.renamedFrom = "web"');
    await apply("hosts/nas.hc");
    await snapshot("two");
    await mustRunJob(lan.machines.nas, "backup-shop-tank-data");
    expect((await apply("hosts/shop.hc")).shop.changes.map(({ kind }) => kind)).toEqual(["host"]);
    expect([await replicaId(), await diskIds()]).toEqual(ids);
    expect(await snapshotsOf(lan.machines.nas, "cold/backups/shop/tank/data")).toEqual(["one", "two"]);
  });

  it("pushes nothing until the server is applied, after a second renaming whose line is gone", async () => {
    const push = 'backup.mode = "push"\n';
    declare("shop", push);
    await apply("hosts");
    declare("store", `${push}host.renamedFrom = "shop"`);
    await apply("hosts/store.hc");
    declare("store", push);
    await snapshot("three");
    expect((await runJob(lan.machines.web, "push-nas-tank-data")).result).not.toBe("success");
    const { stdout, stderr } = await run("restore", "hosts/store.hc", "--list");
    expect(stdout + stderr).toContain("still has the replicas in cold/backups/shop");

    await apply("hosts");
    await mustRunJob(lan.machines.web, "push-nas-tank-data");
    expect([await replicaId(), await diskIds()]).toEqual(ids);
    expect(await lan.machines.nas.must("zfs list -H -d 1 -o name cold/backups")).toBe(
      "cold/backups\ncold/backups/store\n",
    );
    const grants = await lan.machines.nas.must("zfs allow cold/backups/store/tank");
    expect(grants.match(/(?<=user )\S+/g)?.sort()).toEqual(["hostc-backup", "hostc-recv-store"]);
    expect(Object.keys(JSON.parse(readFileSync(join(cwd, "hosts/hostc.lock"), "utf8")).hosts)).toEqual([
      "nas",
      "store",
    ]);
  });
});
