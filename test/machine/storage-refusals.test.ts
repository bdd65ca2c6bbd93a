import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Vm, whyNoMachines } from "../lab/index.ts";
import { RecordedSubject } from "../support/planner-case.ts";
import { ext4, inPool, luks, startStorageVm } from "../support/storage.ts";

const at = (serial: string) => `device = default "/dev/disk/by-id/virtio-${serial}"`;
const inArray = (name: string) => `content { type = "mdraid", name = "${name}" }`;

const strangers = `disks.huge { ${at("huge")}, scheme = "mbr", partitions.p.size = 1GiB }
disks.missing { ${at("missing")}, partitions.p.size = 100% }
disks.wiped { ${at("wiped")}, partitions.p.size = 100% }
disks.part { ${at("alias")}, partitions.p.size = 100% }
disks.held { ${at("held")}, ${ext4("held")} }
disks.own {
  ${at("own")}
  partitions.pool { size = 100MiB, ${inPool("other")} }
  partitions.group { size = 32MiB, content { type = "lvm", group = "theirs" } }
  partitions.locked { size = 64MiB, ${luks("taken", ext4("locked"))} }
  partitions.busy { size = 16MiB, ${ext4("busy")} }
  partitions.full { size = 16MiB, ${ext4("full")} }
}
volumeGroups.theirs {}
for name in ["other", "nowhere", "kept", "away"] { pools."\${name}" {} }
datasets."kept/fixed".properties.casesensitivity = "insensitive"
datasets."kept/volume" {}
datasets."kept/clear".encryption.passphrase = secret("env:PASS")
datasets."away/new".renamedFrom = "away/old"`;

const base = `disks.own {
  ${at("own")}
  partitions.erased { size = 16MiB, ${ext4("erased")} }
  partitions.open { size = 16MiB, ${ext4("open")} }
  partitions.locked { size = 64MiB, ${luks("locked", ext4("locked"))} }
  partitions.group { size = 32MiB, content { type = "lvm", group = "ours" } }
}
for name in ["own", "a"] {
  disks."\${name}" {
    partitions.stripe { size = 16MiB, ${inArray("stripe")} }
    partitions.pair { size = 16MiB, content = default { type = "mdraid", name = "pair" } }
    partitions.tank { size = 100MiB, ${inPool("tank")} }
  }
}
disks.a.${at("a")}
disks.alone { ${at("alone")}, partitions.p.size = 16MiB }
disks.used { ${at("used")}, partitions.one.size = 100MiB, partitions.two.size = 100MiB }
disks.used.partitions.inner { size = 100MiB, ${luks("inner", inPool("inner"))} }
pools.inner {}
datasets."inner/new".mountpoint = "/srv/inner"
arrays.stripe.level = "raid0"
arrays.pair.level = "raid1"
volumeGroups.ours.volumes.one.size = 8MiB
pools.tank.vdevs = [{ layout = "mirror", members = ["own/tank", "a/tank"] }]
datasets."tank/private" { mountpoint = "/srv/private", encryption.passphrase = secret("env:PASS") }
users.ada {}
`;
const first = `${base}datasets."tank/files" { properties { quota = 50MiB, atime = "off" }, allow.ada = ["snapshot", "send"] }\n`;

describe.skipIf(whyNoMachines())("storage that is not as hostc left it", () => {
  let vm: Vm;
  let box: RecordedSubject;
  const inById = (script: string) => vm.must(`cd /dev/disk/by-id\n${script}\nudevadm settle`);

  async function expectRefusals(source: string, wanted: [subject: string, words: string][]) {
    const { status, refused, stderr } = await box.run(["plan"], source);
    const found = refused.map(({ kind, name, reason }) => [`${kind} ${name}`, reason]).sort();
    const reasons = wanted.toSorted().map(([subject, words]) => [subject, expect.stringContaining(words)]);
    expect([status, found], stderr).toEqual([1, reasons]);
  }

  beforeAll(async () => {
    const sizes = { huge: "3T", hand: "512M", used: "512M", own: "512M" };
    const serials = ["huge", "wiped", "hand", "held", "used", "own", "a", "b", "alone"];
    vm = await startStorageVm(serials.map((serial) => ({ serial, size: sizes[serial] ?? "256M" })));
    box = new RecordedSubject("storage-refusals", vm);
    box.env = { PASS: "correct horse" };
    await vm.must("apt-get update -q; apt-get install -qy lvm2; modprobe zfs");
  });
  afterAll(() => vm?.stop());

  it("is refused where somebody else has made it", async () => {
    await inById(`printf ',16M\\n,100M\\n,100M\\n,100M\\n,32M\\n' | sfdisk -q -X gpt virtio-hand
echo ,40M | sfdisk -q -X gpt virtio-wiped; udevadm settle; mkfs.ext4 -q virtio-wiped-part1; wipefs -qaf virtio-wiped; udevadm settle; partx -d virtio-wiped || :
dmsetup create taken --table "0 2048 linear $PWD/virtio-held 0"; vgcreate theirs $PWD/virtio-hand-part5
zpool create -m none other $PWD/virtio-hand-part2; zpool create -m none kept $PWD/virtio-hand-part3; zpool create -m none away $PWD/virtio-hand-part4
zfs create kept/fixed; zfs create kept/clear; zfs create -s -V 8M kept/volume; zfs create away/old; zpool export away
ln -s virtio-hand-part1 virtio-alias; mkdir -p /srv/busy /srv/full; mount -t tmpfs tmpfs /srv/busy; touch /srv/full/photo`);
    await expectRefusals(strangers, [
      ["disk huge", "more than an MBR holds"],
      ["disk missing", "is not there"],
      ["disk wiped", "still holds ext4 from an earlier one"],
      ["disk part", "is a partition, not a disk"],
      ["disk held", "is in use"],
      ["filesystem /srv/held", "is in use"],
      ["pool other", "exists on other disks"],
      ["pool nowhere", "must exist already"],
      ["volume group theirs", "exists on other devices"],
      ["LUKS volume taken", "is already another volume"],
      ["filesystem /srv/busy", "another file system is mounted there"],
      ["mount /srv/full", "it would hide /srv/full/photo"],
      ["dataset kept/fixed", "fixed when a dataset is made"],
      ["dataset kept/volume", "is a volume"],
      ["dataset kept/clear", "without a key of its own"],
      ["dataset away/new", "import it first"],
    ]);
  });

  it("is started, opened and imported again, and takes changed properties and permissions", async () => {
    await box.apply(first);
    await vm.must(`echo photo >/srv/private/photo; zpool export tank; mdadm --stop /dev/md/pair; lvchange -an ours/one
rm /var/lib/hostc/keys/*locked*`);
    const { changes } = await box.must(["apply", "--yes"]);
    expect
      .soft(changes.map(({ name, details }) => `${name}: ${details?.[0]}`))
      .toEqual(
        expect.arrayContaining([
          ...["pair: assemble it", "ours/one: activate it", "tank: import it"],
          expect.stringMatching(/^locked: store its key/),
        ]),
      );
    await vm.must("zfs unmount tank/private; zfs unload-key tank/private; rm /var/lib/hostc/keys/luks-locked.header");
    await box.apply(`${base}pools.tank.properties.comment = "photos"
datasets."tank/files" { properties.quota = 60MiB, allow.ada = ["snapshot"] }`);
    const facts = `cat /srv/private/photo; zpool get -Ho value comment tank; zfs get -Ho value quota,atime tank/files
zfs allow tank/files | grep ada | xargs; cat /sys/block/md*/md/level | sort`;
    expect(await vm.must(facts)).toBe("photo\nphotos\n60M\non\nuser ada snapshot\nraid0\nraid1\n");
  });

  it("leaves for the next apply what lies in a volume that this one opens", async () => {
    await vm.must("zfs destroy inner/new; zpool export inner; cryptsetup close inner");
    const { deferred, stderr } = await box.must(["apply", "--yes"]);
    expect(deferred.map(({ name }) => name)).toContain("inner");
    expect(stderr).toMatch(/apply again for .*dataset inner\/new/);
    await box.apply();
    expect(await vm.must("findmnt -no SOURCE /srv/inner")).toBe("inner/new\n");
  });

  it("is refused where a change would lose what hostc has made", async () => {
    await inById(`umount /srv/erased; wipefs -qa virtio-own-part1
mount -o remount,ro /srv/open; wipefs -qaf $(findmnt -no SOURCE /srv/open); vgrename ours moved
mkfs.ext4 -q virtio-used-part1; mkfs.ext4 -q virtio-used-part2
echo ,16M | sfdisk -q --append --no-reread virtio-a || :; partx -a virtio-a || :; udevadm settle
mkfs.ext4 -q virtio-a-part4; sfdisk -q --no-reread --delete virtio-a 4 || :; partx -d --nr 4 virtio-a || :`);
    const otherName = await vm.must(
      `for each in /dev/disk/by-path/*; do if [ $each -ef ${vm.device("alone")} ]; then printf %s $each; break; fi; done`,
    );
    await expectRefusals(
      `${first}disks.alone.device = "${otherName}"
disks.a.partitions.late.size = 16MiB
for name in ["own", "a"] { disks."\${name}".partitions.pair.content = force null }
disks.b {
  ${at("b")}
  partitions.stripe { size = 16MiB, ${inArray("stripe")} }
  partitions.pair { size = 16MiB, ${inArray("pair")} }
  partitions.tank { size = 100MiB, ${inPool("tank")} }
}
disks.own.partitions.second { size = 16MiB, ${inArray("pair")} }
disks.used.partitions { one.${inPool("tank")}, two.${inPool("fresh")} }
pools.fresh {}
pools.tank.vdevs = [{ members = ["b/tank"] }, { role = "cache", members = ["used/one"] }]`,
      [
        ["disk a", "from a partition that was deleted"],
        ["disk alone", "under another device name"],
        ["filesystem /srv/erased", "--consent filesystem:/srv/erased"],
        ["filesystem /srv/open", "is mounted, but"],
        ["volume group ours", "is in the volume group moved"],
        ["array stripe", "cannot change in place"],
        ["array pair", "runs on other devices"],
        ["pool fresh", "holds ext4"],
        ["pool tank", "and is not in this pool"],
        ["pool tank", "less redundancy"],
      ],
    );
  });
});
