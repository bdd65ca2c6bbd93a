import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Vm, whyNoMachines } from "../lab/index.ts";
import { RecordedSubject } from "../support/planner-case.ts";
import { damage, ext4, inPool, luks, startStorageVm, writeData } from "../support/storage.ts";

const at = (serial: string) => `device = "/dev/disk/by-id/virtio-${serial}"`;

// `big` has a whole stack to grow. `a` and `b` each hold one half of every kind of mirror.
const first = `disks.big {
  ${at("big")}
  partitions.small { size = 40MiB, ${ext4("small")} }
  partitions.rest { size = 100%, ${luks("big", 'content { type = "lvm", group = "stack" }')} }
}
volumeGroups.stack.volumes {
  xfs { size = default 300MiB, content { type = "filesystem", format = "xfs", mountpoint = "/srv/xfs" } }
  tree { size = default 128MiB, content { type = "btrfs", name = "tree" } }
  pool { size = default 128MiB, ${inPool("solo")} }
  for n in [1, 2] { "md\${n}" { size = default 32MiB, content { type = "mdraid", name = "upper" } } }
  rest { size = 100%, ${ext4("rest")} }
}
btrfs.tree.mountpoint = "/srv/tree"
arrays.upper { level = "raid1", ${ext4("upper")} }
pools.solo {}
datasets."solo/files".mountpoint = "/srv/solo"
datasets."tank/disk".volume { size = default 16MiB, sparse = true }
disks.volume { device = "/dev/zvol/tank/disk", ${ext4("volume")} }

for name in ["a", "b"] {
  disks."\${name}" {
    device = default "/dev/disk/by-id/virtio-\${name}"
    partitions.md { size = 32MiB, content { type = "mdraid", name = "pair" } }
    partitions.lvm { size = 64MiB, content { type = "lvm", group = "twins" } }
    partitions.btrfs { size = 400MiB, content { type = "btrfs", name = "both" } }
    partitions.tank { size = 150MiB, ${luks("tank-${name}", inPool("tank"))} }
    partitions.wide { size = 100MiB, ${inPool("wide")} }
  }
}
disks.c { ${at("c")}, partitions.wide { size = 100MiB, ${inPool("wide")} } }
arrays.pair { level = default "raid1", ${ext4("pair")} }
volumeGroups.twins.volumes.files { size = 16MiB, ${ext4("twins")} }
btrfs.both { profile = "raid1", subvolumes.files.mountpoint = "/srv/both" }
pools.tank.vdevs = [{ layout = "mirror", members = ["a/tank", "b/tank"] }]
pools.wide.layout = default "raidz1"
datasets."wide/files".mountpoint = "/srv/wide"
`;
const oldName = `datasets."tank/old".mountpoint = "/srv/photos"\ndatasets."tank/old/raw" {}\n`;

const grown = `${first}
datasets."tank/new/photos" { mountpoint = "/srv/photos", renamedFrom = "tank/old" }
datasets."tank/new/photos/raw" {}
datasets."tank/disk".volume.size = 64MiB
volumeGroups.stack.volumes { xfs.size = 400MiB, tree.size = 256MiB, pool.size = 256MiB, md1.size = 80MiB, md2.size = 80MiB }
volumeGroups.stack.volumes.added { size = 16MiB, ${ext4("added")} }
`;
const extraKey = `disks.big.partitions.rest.content.extraKeys.spare = secret("env:SPARE")\n`;
const cache = `disks.c.partitions.cache { size = 100MiB, ${inPool("tank")} }
pools.tank.vdevs = [{ role = "cache", members = ["c/cache"] }]\n`;
const widened = `${grown}
disks.c.partitions {
  solo { size = 256MiB, ${inPool("solo")} }
  md { size = 32MiB, content { type = "mdraid", name = "pair" } }
  tree { size = 400MiB, content { type = "btrfs", name = "tree" } }
  tank { size = 100MiB, ${inPool("tank")} }
}
disks.b.partitions.more { size = 100MiB, ${inPool("tank")} }
pools.solo.layout = "mirror"
pools.tank.vdevs = [{ layout = "mirror", members = ["b/more", "c/tank"] }]
volumeGroups.twins.volumes.files.type = "raid1"
btrfs.both.subvolumes.more.mountpoint = "/srv/more"
btrfs.tree.profile = "single"
`;
const shared = `disks.shared { ${at("shared")}, partitions.ours { size = 100%, ${ext4("ours")} } }\n`;

describe.skipIf(whyNoMachines())("changing a layout in place", () => {
  const serials = ["big", "a", "b", "c", "new", "shared", "tiny", "mounted", "taken"];
  let vm: Vm;
  let box: RecordedSubject;
  const subjects = (remarks) => [...new Set(remarks.map(({ kind, name }) => `${kind} ${name}`))].sort();
  const settle = () => vm.must("zpool wait tank; zpool wait solo; zpool wait wide; mdadm --wait /dev/md/* || :");
  const hash = async (serial: string, range = {}) => {
    const sum = createHash("sha1");
    for await (const chunk of createReadStream(vm.diskPath(serial), { highWaterMark: 2 ** 22, ...range }))
      sum.update(chunk);
    return `${serial} ${sum.digest("hex")}`;
  };

  beforeAll(async () => {
    const sizes = { shared: "128M", tiny: "16M", mounted: "16M", taken: "128M" };
    vm = await startStorageVm(
      serials.map((serial) => ({ serial, size: sizes[serial] ?? "1G", sectorSize: serial === "big" ? 4096 : 512 })),
    );
    box = new RecordedSubject("in-place", vm);
    box.env = { PASS: "correct horse", SPARE: "battery staple" };
  });
  afterAll(() => vm?.stop());

  it("starts from one that holds data", async () => {
    await box.apply(first + oldName);
    expect(await writeData(vm)).toHaveLength(13);
    await vm.must(`zfs snapshot tank/old@kept; cd /dev/disk/by-id
echo ,40M | sfdisk -q -X gpt virtio-shared; udevadm settle; mkfs.ext4 -q virtio-shared-part1
mkfs.ext4 -q virtio-mounted; mount -o ro virtio-mounted /mnt; zpool create -m none other $PWD/virtio-taken`);
  });

  it("refuses what would lose data, and leaves every disk byte for byte as it was", async () => {
    await settle();
    await vm.must(`systemctl stop $(systemctl list-units --plain --no-legend 'srv-*.mount' | cut -d ' ' -f 1 | grep -vE 'solo|wide|photos')
zpool sync; sync; sleep 12; zpool sync`);
    const before = await Promise.all(serials.map((serial) => hash(serial)));
    const { status, refused } = await box.tryApply(`${first}${oldName}${shared}
disks.big.partitions.small { size = force 20MiB, content.format = "xfs" }
disks.a.partitions.md.size = force 64MiB
disks.b.partitions.huge.size = 1GiB
volumeGroups.stack.volumes { xfs.size = 200MiB, huge.size = 1GiB, tree.type = "thin-pool", tree.content = force null }
btrfs.tree.profile = "single"
disks.c.partitions.tree { size = 200MiB, content { type = "btrfs", name = "tree" } }
datasets."tank/disk".volume.size = 8MiB
arrays.pair.level = "raid0"
pools.wide.layout = "mirror"
disks.twin { device = "/dev/disk/by-path/pci-0000:00:08.0", partitions.p.size = 100% }
disks.tiny { ${at("tiny")}, partitions.p.size = 1GiB }
disks.mounted { ${at("mounted")}, ${ext4("mounted")} }
disks.taken { ${at("taken")}, partitions.p.size = 100% }`);
    expect(status).toBe(1);
    expect(Object.fromEntries(refused.map(({ kind, name, reason }) => [`${kind} ${name}`, reason]))).toEqual(
      Object.fromEntries(
        Object.entries({
          "partition big/small": "shrinking it",
          "filesystem /srv/small": "making it xfs",
          "partition a/md": "partitions never move",
          "partition b/huge": "does not fit",
          "logical volume stack/xfs": "shrinking it",
          "logical volume stack/huge": "add a device",
          "logical volume stack/tree": "is linear, not thin-pool",
          "btrfs tree": "exists on other devices",
          "dataset tank/disk": "shrinking it",
          "array pair": "is a raid1, not a raid0",
          "pool wide": "cannot become a mirror",
          "disk twin": "is the same disk as",
          "disk tiny": "too little",
          "filesystem /srv/mounted": "holds ext4",
          "disk taken": "holds a partition table",
          "disk shared": "--consent disk:shared",
        }).map(([subject, words]) => [subject, expect.stringContaining(words)]),
      ),
    );
    expect(await Promise.all(serials.map((serial) => hash(serial)))).toEqual(before);
    await vm.must("systemctl start local-fs.target");
  });

  it("grows a disk's last partition and all that lies on it, and renames a dataset", async () => {
    const sizes = async () =>
      (await vm.must("cd /srv; df --output=size rest xfs tree upper volume solo | tail -n +2"))
        .trim()
        .split(/\s+/)
        .map(Number);
    const before = await sizes();
    await vm.qemu.qmp("block_resize", { device: "disk1", size: 2 ** 31 });
    const { notes } = await box.must(["apply", "--yes"], grown);
    expect(notes).toEqual([]);
    expect((await sizes()).map((size, i) => size > before[i] * 1.2)).toEqual(Array(6).fill(true));
    expect(await vm.must("zfs list -H -t all -o name -r tank/new | xargs")).toBe(
      "tank/new tank/new/photos tank/new/photos@kept tank/new/photos/raw\n",
    );
    expect(await damage(vm)).toBe("");
  });

  it("adds partitions, vdevs, mirrors, devices, subvolumes and keys", async () => {
    await box.apply(widened + cache + extraKey);
    await settle();
    const facts = `zpool status solo tank | grep -oE 'mirror-[0-9]|cache' | xargs; mdadm --detail --export /dev/md/pair | grep MD_DEVICES
lvs --noheadings -o segtype twins | xargs; btrfs filesystem show /srv/tree | grep -c devid; stat -c %i /srv/more
printf 'battery staple' | cryptsetup open --test-passphrase --key-file - ${vm.device("big")}-part2`;
    expect(await vm.must(facts)).toBe("mirror-0 mirror-0 mirror-1 cache\nMD_DEVICES=3\nraid1\n2\n256\n");
    expect(await damage(vm)).toBe("");
  });

  it("shares a disk, removes a key and takes a disk out of a pool, each only with its own consent", async () => {
    const theirs = { start: 2 ** 20, end: 41 * 2 ** 20 - 1 };
    const before = await hash("shared", theirs);
    const asked = await box.run(["plan", "--consent", "disk:other"], widened + shared);
    const consents = [...asked.refused, ...asked.deferred].map(({ consent }) => consent);
    expect([asked.status, ...consents]).toEqual([1, "disk:shared", "volume:big", "pool:tank"]);
    await box.must(["apply", "--yes", ...consents.flatMap((each) => ["--consent", each])]);
    const facts = `findmnt -no FSTYPE /srv/ours; zpool status tank | grep -c cache; cryptsetup luksDump ${vm.device("big")}-part2 | grep -cE ': (luks2|hostc)'`;
    expect((await vm.run(facts)).stdout).toBe("ext4\n0\n1\n");
    expect(await hash("shared", theirs)).toBe(before);
  });

  it("applies with a disk dead, and then rebuilds all that was on it on another", async () => {
    vm.setNextBoot({ from: "stock", without: ["a"] });
    await vm.reboot();
    const { deferred } = await box.must(["apply", "--yes"], `${widened}${shared}files."/etc/note".text = "x"`);
    expect(subjects(deferred)).toContain("disk a");

    await box.must(["apply", "--yes"], `${widened}${shared}disks.a.${at("new")}`);
    await settle();
    await vm.reboot();
    const health =
      "zpool status -x; mdadm --detail --test /dev/md/pair >/dev/null; lvs --noheadings -o lv_health_status,copy_percent twins | xargs; btrfs scrub start -Bq /srv/both";
    expect(await vm.must(health)).toBe("all pools are healthy\n100.00\n");
    expect(await damage(vm)).toBe("");
    expect(await box.plan()).toMatchObject({ summary: [], deferred: [] });
  });
});
