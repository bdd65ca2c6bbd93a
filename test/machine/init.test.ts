import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { startVm, whyNoMachines } from "../lab/index.ts";
import { hostc, Subject } from "../support/hostc.ts";

it.skipIf(whyNoMachines())("describes a ZFS server that was set up by hand, and plans nothing", async () => {
  const vm = await startVm({ disks: ["a", "b"].map((serial) => ({ serial, size: "1G" })), packages: ["sanoid"] });
  onTestFinished(() => vm.stop());
  await vm.must(`apt-get update -q; apt-get install -qy --no-install-recommends sanoid
modprobe zfs
zpool create -o ashift=12 -o autotrim=on -O compression=zstd tank mirror /dev/disk/by-id/virtio-{a,b}
zfs create -o mountpoint=/srv/photos -o recordsize=1M -o quota=500M -o my:note='a "b"' tank/photos
zfs create -p -V 32M tank/vms/mail
echo passphrase | zfs create -o encryption=on -o keyformat=passphrase tank/locked
zfs unmount -u tank/locked
systemctl disable --now sanoid.timer
systemctl stop systemd-timesyncd 2>/dev/null || :
zfs create -p tank/docs/tax
now=$(date +%s)
for age in $(seq 35 -1 1); do
  date -s @$((now - age * 31 * 86400 + 86400)) >/dev/null
  zfs snapshot tank/docs/tax@autosnap_\${age}_monthly
done
date -s @$((now + 60))
mkdir -p /etc/sanoid
cat >/etc/sanoid/sanoid.conf <<END
[tank/photos]
  use_template = long
[tank/docs]
  use_template = years
  recursive = yes
[tank/docs/tax]
  hourly = 4
[template_long]
  daily = 400
[template_years]
  monthly = 36
END`);
  const box = new Subject(["--ssh-config", vm.sshConfig], "hosts/old.hc");
  const from = ["--from", `root@${vm.alias}`, "--name", "old", ...box.flags];
  expect(await hostc(["init", ...from], { cwd: box.folder })).toMatchObject({ status: 0, stderr: "" });
  const source = readFileSync(join(box.folder, box.file), "utf8");
  console.log(source);
  expect(await box.plan()).toMatchObject({ changes: [], refused: [], deferred: [] });
  expect(JSON.parse((await hostc(["eval", box.file], { cwd: box.folder })).stdout)).toMatchObject({
    dropbear: { drivers: ["virtio_net"] },
    datasets: {
      "tank/photos": { properties: { recordsize: 2 ** 20 } },
      "tank/vms/mail": { volume: { size: 2 ** 25 } },
    },
    sanoid: { templates: { long: { hourly: 48, daily: 400, monthly: 6 } } },
  });
  expect(source).toContain('device = "/dev/disk/by-id/virtio-a"');

  const pruned = async () =>
    Number(
      await vm.must("sanoid --prune-snapshots --force-update; zfs list -Ht snapshot tank/docs/tax | grep -c _monthly"),
    );
  const keeping = (monthly: number) => `${source}sanoid.templates.for-tank-docs-tax.monthly = force ${monthly}\n`;
  const { status, refused } = await box.tryApply(keeping(6));
  expect([status, refused]).toMatchObject([1, [{ reason: expect.stringContaining("29 snapshots will go") }]]);

  const { summary } = await box.apply(source.replace("daily = 400", "daily = 500"));
  expect(summary).toEqual(["update file /etc/sanoid/sanoid.conf"]);
  expect(await pruned()).toBe(35);

  const { notes } = await box.apply(keeping(6));
  expect(notes).toContainEqual(expect.objectContaining({ reason: expect.stringContaining("29 snapshots will go") }));
  await vm.must("rm /var/cache/sanoid/snapshots.txt");
  expect(await pruned()).toBe(6);

  // The link has its address by DHCP, from a file that hostc's now hides.
  const taken = await box.apply(keeping(6).replace(/^ *parts.network = .*\n/m, ""));
  expect(taken.notes).toContainEqual(
    expect.objectContaining({ reason: expect.stringContaining("another DHCP client") }),
  );
  await vm.reboot();
  expect(await vm.must("cat /run/systemd/netif/links/*")).toMatch(/^NETWORK_FILE=.*05-hostc-/m);
});
