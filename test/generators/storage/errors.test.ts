import { expect, it } from "vitest";
import { disk, members, zfsRoot } from "./fleet.ts";
import { reportsOf } from "./mistakes.ts";

const partitioned = (...partitions: string[]) =>
  ['disks.a.device = "/dev/disk/by-id/a"', ...partitions.map((each) => `disks.a.partitions.${each}`)].join("\n");
const luks = (name: string, content = "") => `type = "luks", name = "${name}", passphrase = secret("env:P")${content}`;
const dataset = (fields: string) => `pools.tank {}\ndatasets."tank/a" { ${fields} }`;

const mistakes = {
  disks: [
    partitioned(),
    `${partitioned("p.size = 1GiB")}\ndisks.a.content.type = "swap"`,
    `${disk("a", 'type = "swap"')}\ndisks.b { device = "/dev/disk/by-id/a", content.type = "swap" }`,
    'disks.a { device = "/dev/sdb", content.type = "swap" }',
    'disks.a { device = "/dev/disk/by-id/a-part1", partitions.p.size = 100% }',
    partitioned("p.size = 100%", "q.size = 100%"),
    partitioned("p.size = 60%", "q.size = 50%"),
    partitioned("p.size = 0MiB"),
    partitioned(`p { size = 1GiB, label = "${"x".repeat(37)}" }`),
    partitioned('p { size = 1GiB, type = "EF00" }'),
    partitioned('p { size = 1GiB, type = "esp", content.type = "swap" }'),
    partitioned('p { size = 1MiB, type = "bios", content.type = "swap" }'),
  ],
  content: [
    disk("a", 'type = "mdraid"'),
    disk("a", 'type = "lvm"'),
    disk("a", 'type = "btrfs"'),
    disk("a", 'type = "filesystem", format = "vfat", label = "TWELVE-CHARS"'),
    `${disk("a", luks("x"))}\n${disk("b", luks("x"))}`,
    `${disk("a", 'type = "filesystem", mountpoint = "/srv"')}\n${disk("b", 'type = "filesystem", mountpoint = "/srv"')}`,
    `${disk("a", 'type = "filesystem", mountpoint = "/srv"')}\n${dataset('mountpoint = "/srv"')}`,
    disk("a", 'type = "filesystem", mountpoint = "/usr"'),
    disk("a", 'type = "filesystem", mountpoint = "/home"'),
    'disks.a { device = "/dev/zvol/tank/swap", content.type = "swap" }',
  ],
  pools: [
    `${members("tnak", "a")}\npools.tank {}`,
    "pools.mirror1 {}",
    `${members("tank", "a")}\npools.tank.layout = "mirror"`,
    `${members("tank", "a", "b")}\npools.tank.layout = "raidz2"`,
    `${members("tank", "a", "b")}\npools.tank {}`,
    'pools.tank.layout = "mirror"',
    `${members("tank", "a")}\npools.tank.vdevs = [{ members = ["b"] }]`,
    `${members("tank", "a", "b")}\npools.tank.vdevs = [{ members = ["a"] }]`,
    `${members("tank", "a")}\npools.tank.vdevs = [{ members = ["a"] }, { role = "log", members = ["a"] }]`,
    `${members("tank", "a", "b", "c")}\npools.tank.vdevs = [{ layout = "mirror", members = ["a", "b"] }, { role = "special", members = ["c"] }]`,
    "pools.tank.properties.ashift = 4096",
    'pools.tank.properties.compression = "lz4"',
  ],
  datasets: [
    'datasets."tank/a" {}',
    'pools.tank {}\ndatasets."tank/a@b" {}',
    dataset('properties.compresion = "lz4"'),
    dataset("properties.recordsize = 100KiB"),
    dataset('properties.mountpoint = "/a"'),
    dataset('properties."org.Example:x" = 1'),
    dataset('mountpoint = "/"'),
    dataset('volume.size = 1GiB, mountpoint = "/a", properties.atime = false'),
    dataset("volume.size = 1GB"),
    `${dataset("volume.size = 1GiB")}\ndatasets."tank/a/b" {}`,
    dataset('encryption.passphrase = "short"'),
    dataset('allow.ada = ["recieve"]'),
    `${zfsRoot}\ndatasets."zroot/system/mine" {}`,
  ],
};

it.each(Object.entries(mistakes))("reports mistakes in %s", async (topic, sources) => {
  await expect(reportsOf(sources)).toMatchFileSnapshot(`golden/${topic}.txt`);
});
