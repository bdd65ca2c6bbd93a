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
mkdir -p /etc/sanoid
printf '[tank/photos]\\n\\tuse_template = long\\n[template_long]\\n\\tdaily = 400\\n' >/etc/sanoid/sanoid.conf`);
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

  const { summary } = await box.apply(source.replace("daily = 400", "daily = 500"));
  expect(summary).toEqual(["update file /etc/sanoid/sanoid.conf"]);
});
