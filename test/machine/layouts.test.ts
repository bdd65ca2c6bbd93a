import { cpSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Vm, whyNoMachines } from "../lab/index.ts";
import { hostc, repository, Subject, sshFlags, writeFiles } from "../support/hostc.ts";
import { damage, quickLuks, startStorageVm, writeData } from "../support/storage.ts";

const examples = join(repository, "examples/storage");

describe.skipIf(whyNoMachines())("every example layout, on one stock machine", () => {
  const box = new Subject([]);
  let vm: Vm;
  let mountpoints: string[];

  beforeAll(async () => {
    cpSync(examples, join(box.folder, "examples"), { recursive: true });
    const imports = readdirSync(examples).map((name) => `import "examples/${name}"\n`);
    writeFiles(box.folder, { "box.hc": imports.join(""), "examples/recovery.key": Buffer.from([0, 10, 255, 92, 10]) });
    const config = JSON.parse((await hostc(["eval", "box.hc", "--json"], { cwd: box.folder })).stdout);
    const quick = config.storage.layers
      .filter(({ content }) => content.type === "luks")
      .map(({ origin }) => `${origin.join(".")}.${quickLuks}\n`);
    writeFiles(box.folder, { "box.hc": [...imports, ...quick].join("") });
    mountpoints = [
      ...config.storage.mounts.map(({ place }) => place),
      ...Object.values(config.datasets).map(({ mountpoint }) => mountpoint),
    ]
      .filter((place) => place?.startsWith("/"))
      .sort();
    const serials = Object.values(config.disks).flatMap(({ device }) => /virtio-(.*)/.exec(device)?.[1] ?? []);
    vm = await startStorageVm(
      serials.map((serial) => ({
        serial,
        size: "512M",
        sectorSize: /^(plain|lean|vdev-.)$/.test(serial) ? 4096 : 512,
      })),
    );
    box.flags = sshFlags(vm);
    box.env = { PASS: "correct horse" };
  });
  afterAll(() => vm?.stop());

  it("is made by one apply, after which nothing is left to do", async () => {
    expect((await box.apply()).deferred).toEqual([]);
    expect((await writeData(vm)).sort()).toEqual(mountpoints);
  });

  it("is what was declared", async () => {
    const facts = await vm.must(`lvs --noheadings -o lv_name,segtype twins thin | xargs
for name in esp mirror stripe parity upper; do mdadm --detail --export /dev/md/$name | sed -n 's/MD_LEVEL=//p'; done | xargs
btrfs filesystem df /srv/pair | grep -c RAID1; stat -c %i /srv/btrfs/homes/ada /srv/btrfs/top/more/cache | xargs
blkid -p -o value -s PTTYPE ${vm.device("mbr")}; swapon --noheadings --raw --show=TYPE | sort | xargs; swapon | grep -c " 100$"
findmnt -n -o FSTYPE,SIZE --raw /srv/scratch; zpool status roles | grep -oP '^\\t\\K[a-z]+' | xargs
printf '\\0\\n\\377\\\\\\n' | cryptsetup open --test-passphrase --key-file - ${vm.device("pair-a")}-part1`);
    expect(facts.split("\n")).toEqual([
      "one thin store thin-pool two thin fast striped safe raid1",
      "raid1 raid1 raid0 raid5 raid1",
      "3",
      "256 256",
      "dos",
      "file partition partition",
      "1",
      "tmpfs 200M",
      "roles dedup special logs cache spares",
      "",
    ]);
  });

  it("has its data after a reboot, with nothing to do but open the volume whose key is not kept", async () => {
    await vm.reboot();
    expect(await damage(vm)).toMatch(/^\/srv\/diary\/data: FAILED open or read\n(sha256sum: .*\n)+$/);
    const { summary, deferred, notes } = await box.must(["apply", "--yes"]);
    expect([summary, deferred, notes]).toEqual([
      ["update LUKS volume diary", "create filesystem /srv/diary", "start mount /srv/diary"],
      [],
      [],
    ]);
    expect(await damage(vm)).toBe("");
  });
});
