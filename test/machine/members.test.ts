import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Vm, whyNoMachines } from "../lab/index.ts";
import { RecordedSubject } from "../support/planner-case.ts";
import { damage, ext4, inPool, luks, startStorageVm, writeData } from "../support/storage.ts";

const member = (array: string) =>
  `partitions.${array} { size = 48MiB, content { type = "mdraid", name = "${array}" } }`;

// Disk `a` holds a part of everything.
const first = `for name in ["a", "b", "c", "d", "e"] {
  disks."\${name}" {
    device = default "/dev/disk/by-id/virtio-\${name}"
    partitions.lvm { size = 128MiB, content { type = "lvm", group = "wide" } }
  }
}
for name in ["a", "b", "c", "d"] { disks."\${name}".${member("six")} }
for name in ["a", "b", "c"] {
  disks."\${name}" {
    ${member("five")}
    partitions.tree { size = 1GiB, content { type = "btrfs", name = "tree" } }
    partitions.cold { size = 100MiB, ${inPool("cold")} }
  }
}
for name in ["a", "b"] {
  disks."\${name}" {
    ${member("one")}
    partitions.sealed { size = 64MiB, ${luks("sealed-${name}", 'content { type = "lvm", group = "sealed" }')} }
    partitions.tank { size = 150MiB, ${luks("tank-${name}", inPool("tank"))} }
  }
}
arrays.one { level = "raid1", ${ext4("one")} }
arrays.five { level = "raid5", ${ext4("five")} }
arrays.six { level = "raid6", ${ext4("six")} }
for kind in ["raid5", "raid6", "raid10"] {
  volumeGroups.wide.volumes."\${kind}" { type = kind, size = default 16MiB, ${ext4("${kind}")} }
}
volumeGroups.sealed.volumes.striped { type = "striped", size = 16MiB, ${ext4("striped")} }
btrfs.tree { profile = default "raid1", mountpoint = "/srv/tree" }
pools.tank.layout = "mirror"
pools.cold.layout = "raidz1"
for pool in ["tank", "cold"] { datasets."\${pool}/files".mountpoint = "/srv/\${pool}" }
`;
const grown = `${first}volumeGroups.wide.volumes { raid5.size = 64MiB, raid6.size = 48MiB, raid10.size = 32MiB }\n`;
const widened = `${grown}disks.e { ${member("five")}, ${member("six")} }\n`;
const replaced = `${widened}disks.a.device = "/dev/disk/by-id/virtio-new"\n`;

describe.skipIf(whyNoMachines())("changing what lies across several disks, all of which work", () => {
  let vm: Vm;
  let box: RecordedSubject;
  const settle = () =>
    vm.must(`zpool wait tank; zpool wait cold; mdadm --wait /dev/md/* || :
until grep -qx none /sys/fs/btrfs/*/exclusive_operation; do sleep 1; done`);
  const sizes = async (names: string) =>
    (await vm.must(`cd /srv; df --output=size ${names} | tail -n +2`)).trim().split(/\s+/).map(Number);
  const profiles = () => vm.must("btrfs filesystem df /srv/tree | grep -oP '^(Data|Metadata), \\K\\w+' | xargs");
  const consentsFor = async (source: string) =>
    (await box.run(["plan"], source)).refused.map(({ consent }) => consent).sort();

  beforeAll(async () => {
    vm = await startStorageVm(["a", "b", "c", "d", "e", "new"].map((serial) => ({ serial, size: "2G" })));
    box = new RecordedSubject("members", vm);
    box.env = { PASS: "correct horse" };
  });
  afterAll(() => vm?.stop());

  it("starts from a layout that holds data", async () => {
    await box.apply(first);
    expect(await writeData(vm)).toHaveLength(10);
    expect(await vm.must("lvs --noheadings -o segtype,stripes wide | xargs")).toBe("raid10 4 raid5 5 raid6 5\n");
  });

  it("grows raid volumes", async () => {
    const before = await sizes("raid5 raid6 raid10");
    await box.apply(grown);
    expect((await sizes("raid5 raid6 raid10")).map((size, i) => size > before[i] * 1.5)).toEqual([true, true, true]);
    expect(await damage(vm)).toBe("");
  });

  it("widens a raid5 and a raid6 with consent, and fills them once that is done", async () => {
    await settle();
    const before = await sizes("five six");
    expect(await consentsFor(widened)).toEqual(["array:five", "array:six"]);
    await box.must(["apply", "--yes", "--consent", "array:five", "--consent", "array:six"]);
    await settle();
    await box.apply();
    expect(await vm.must("mdadm --detail --export /dev/md/five /dev/md/six | grep MD_DEVICES | xargs")).toBe(
      "MD_DEVICES=4 MD_DEVICES=5\n",
    );
    expect((await sizes("five six")).map((size, i) => size > before[i] * 1.3)).toEqual([true, true]);
    expect(await damage(vm)).toBe("");
  });

  it("moves all that is on one disk to another, and is whole after a reboot with the old one or without", async () => {
    await box.must(["apply", "--yes"], replaced);
    await settle();
    for (const without of [[], ["a"]]) {
      vm.setNextBoot({ from: "stock", without });
      await vm.reboot();
      const health = `zpool status -x; cat /sys/block/md*/md/degraded | xargs; vgs --noheadings -o pv_count,vg_missing_pv_count | xargs
lvs --noheadings -o lv_health_status | xargs; btrfs scrub start -Bq /srv/tree`;
      expect(await vm.must(health)).toBe("all pools are healthy\n0 0 0\n2 0 5 0\n\n");
      expect(await damage(vm)).toBe("");
      expect(await box.plan()).toMatchObject({ summary: [], deferred: [], notes: [] });
    }
  });

  it("gives a btrfs more copies, and fewer only with consent", async () => {
    await box.must(["apply", "--yes"], `${replaced}btrfs.tree.profile = "raid1c3"`);
    await settle();
    expect(await profiles()).toBe("RAID1C3 RAID1C3\n");
    expect(await consentsFor(`${replaced}btrfs.tree.profile = "single"`)).toEqual(["btrfs:tree"]);
    await box.must(["apply", "--yes", "--consent", "btrfs:tree"]);
    await settle();
    expect(await profiles()).toBe("single RAID1\n");
    expect(await damage(vm)).toBe("");
    expect((await box.plan()).summary).toEqual([]);
  });
});
