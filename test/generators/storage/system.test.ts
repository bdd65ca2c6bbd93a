import { describe, expect, it } from "vitest";
import { at, named, systemOf } from "../harness.ts";
import { disk, exampleFleet, members, systemIn, zfsRoot } from "./fleet.ts";

const byUuid = (uuid: string | undefined) => `/dev/disk/by-partuuid/${uuid}`;

it("manages no storage on an empty host", () => {
  expect(systemOf("")).toMatchObject({
    ...{ disks: [], luks: [], filesystems: [], pools: [], datasets: [], delegations: [], persisted: [] },
    ...{ zfsRoot: null, packages: [], files: [], units: [], tasks: [], deferred: [] },
  });
});

describe("the example fleet", () => {
  it("gives vault a mirror of two data disks", () => {
    const { disks, pools, datasets, zfsRoot } = systemIn(exampleFleet, "vault");
    expect(disks).toMatchObject([
      { name: "cold-a", system: false, partitions: [{ name: "data", number: 1, size: { percent: 100 } }] },
      { name: "cold-b", device: "/dev/disk/by-id/virtio-cold-b" },
    ]);
    const devices = disks.map(({ partitions }) => byUuid(partitions[0]?.uuid));
    expect(pools).toEqual([
      {
        name: "cold",
        vdevs: [{ role: "data", layout: "mirror", devices }],
        properties: { ashift: "12" },
        system: false,
      },
    ]);
    expect(datasets.map(({ name, properties, initial }) => [name, properties, initial])).toEqual([
      ["cold", {}, { mountpoint: "none", compression: "lz4", acltype: "posix", xattr: "sa" }],
      ["cold/notes", { mountpoint: "/srv/notes" }, {}],
    ]);
    expect(zfsRoot).toBeNull();
  });

  it("gives nas a mirrored root in LUKS, and a raidz for data", () => {
    const { disks, luks, pools, datasets, zfsRoot } = systemIn(exampleFleet, "nas");
    const second = named(disks, "zroot-2");
    expect(second.partitions.map(({ name, size }) => [name, size])).toEqual([
      ["bios", { bytes: 2 ** 20 }],
      ["esp", { bytes: 2 ** 30 }],
      ["root", { percent: 100 }],
    ]);
    expect(named(luks, "zroot-2")).toMatchObject({
      device: byUuid(second.partitions[2]?.uuid),
      system: true,
      keyFile: null,
    });
    expect(named(pools, "zroot")).toMatchObject({
      system: true,
      vdevs: [{ layout: "mirror", devices: ["/dev/mapper/zroot-1", "/dev/mapper/zroot-2"] }],
    });
    expect(named(pools, "tank")).toMatchObject({ system: false, vdevs: [{ layout: "raidz1" }] });
    expect(Object.fromEntries(datasets.map(({ name, properties }) => [name, properties]))).toMatchObject({
      "tank/photos": { mountpoint: "/srv/photos", recordsize: "1048576" },
      "tank/scratch": { mountpoint: "/srv/scratch", quota: String(500 * 2 ** 30) },
      "zroot/keep": { mountpoint: "/persist", canmount: "noauto" },
      "zroot/save": { mountpoint: "/persist/save", canmount: "noauto" },
      "zroot/system": { mountpoint: "none", canmount: "off" },
    });
    expect(zfsRoot).toMatchObject({
      encryption: "luks",
      passphrase: { secret: [{ secret: "prompt:Disk passphrase of nas" }] },
      impermanent: true,
      esps: [
        { disk: "zroot-1", mountpoint: "/boot/efi" },
        { disk: "zroot-2", mountpoint: "/boot/efi2", device: byUuid(second.partitions[1]?.uuid) },
      ],
      dropbear: { port: 2222 },
    });
  });

  it("persists web's site with its owner", () => {
    const { persisted } = systemIn(exampleFleet, "web");
    expect(at(persisted, "/srv/site")).toMatchObject({ source: "/persist/save/srv/site", owner: "site" });
    expect(at(persisted, "/home/admin/documents")).toMatchObject({ owner: "admin", mode: "0700", kind: "directory" });
    expect(at(persisted, "/var/lib/tailscale")).toMatchObject({ source: "/persist/var/lib/tailscale", mode: "0700" });
  });
});

describe("ids", () => {
  const idsOf = (fields: string) => {
    const { disks, filesystems } = systemOf(
      `disks.a { ${fields}, partitions.p { size = 100%, content.type = "swap" } }`,
    );
    return [disks[0]?.guid ?? "", disks[0]?.partitions[0]?.uuid, filesystems[0]?.uuid] as const;
  };

  it("never change, since they are on users' disks", () => {
    expect(idsOf('device = "/dev/disk/by-id/a"')).toMatchInlineSnapshot(`
      [
        "e8aca57b-ca5c-4f26-8f06-b5bd6916ed21",
        "15ff25e2-4509-41a5-8f21-c52104f236a9",
        "87f36a6a-cb7f-41ee-8a5c-ea229c791948",
      ]
    `);
  });

  it("keep only their front half on another device, unless `id` names the old one", () => {
    const [first, second] = [idsOf('device = "/dev/disk/by-id/a"'), idsOf('device = "/dev/disk/by-id/b"')];
    expect(second[0].slice(0, 18)).toBe(first[0].slice(0, 18));
    expect(new Set([...first, ...second]).size).toBe(6);
    expect(idsOf('device = "/dev/disk/by-id/b", id = "/dev/disk/by-id/a"')).toEqual(first);
  });
});

it("keeps partitions in source order, but the 100% one last", () => {
  const { disks } = systemOf(`disks.a {
    device = "/dev/disk/by-id/a"
    partitions.rest.size = 100%
    partitions."2".size = 1GB
    partitions."1" { size = 25%, content { type = "filesystem", format = "vfat", mountpoint = "/efi" } }
  }`);
  expect(disks[0]?.partitions.map(({ number, name, size, type }) => [number, name, size, type.slice(0, 8)])).toEqual([
    [1, "2", { bytes: 954 * 2 ** 20 }, "0fc63daf"],
    [2, "1", { percent: 25 }, "c12a7328"],
    [3, "rest", { percent: 100 }, "0fc63daf"],
  ]);
});

it("stacks a file system on LUKS on a whole disk", () => {
  const content = 'content { type = "filesystem", format = "vfat" }';
  const { disks, luks, filesystems } = systemOf(
    disk("a", `type = "luks", name = "x", passphrase = secret("env:P"), ${content}`),
  );
  expect(disks[0]?.partitions).toEqual([]);
  expect(luks).toMatchObject([{ device: "/dev/disk/by-id/a", keyFile: "/var/lib/hostc/keys/luks-x.key" }]);
  expect(filesystems).toMatchObject([
    { device: "/dev/mapper/x", uuid: expect.stringMatching(/^[0-9A-F]{4}-[0-9A-F]{4}$/) },
  ]);
});

it("defers a system disk that is not zfsRoot's", () => {
  const { disks, units, deferred } = systemOf(disk("a", 'type = "filesystem", mountpoint = "/"'));
  expect({ system: disks[0]?.system, units, deferred }).toMatchObject({
    system: true,
    units: [],
    deferred: [{ kind: "disk" }],
  });
});

it("builds explicit vdevs", () => {
  const { pools, disks } = systemOf(`${members("tank", "a", "b", "c")}
    pools.tank.vdevs = [{ layout = "mirror", members = ["b", "a/data"] }, { role = "cache", members = ["c"] }]`);
  const [a, b, c] = disks.map(({ partitions }) => byUuid(partitions[0]?.uuid));
  expect(pools[0]?.vdevs).toEqual([
    { role: "data", layout: "mirror", devices: [b, a] },
    { role: "cache", layout: "stripe", devices: [c] },
  ]);
});

it("gives an adopted pool and missing ancestors nothing that the user did not write", () => {
  const { pools, datasets, delegations } = systemOf(`pools.tank {}
    datasets."tank/a-b".volume.size = 1GiB
    datasets."tank/a/b" {
      preset = "media"
      properties { atime = true, quota = "20G", "org.example:keep" = true }
      encryption.passphrase = secret("env:P")
      allow.ada = ["snapshot", "send"]
    }`);
  expect(pools).toEqual([{ name: "tank", vdevs: [], properties: {}, system: false }]);
  const bare = { properties: {}, initial: {}, volume: null, encryption: null };
  expect(datasets).toEqual([
    { ...bare, name: "tank" },
    { ...bare, name: "tank/a" },
    {
      ...bare,
      name: "tank/a/b",
      properties: { recordsize: "1048576", atime: "on", quota: "21474836480", "org.example:keep": "true" },
      encryption: { passphrase: { secret: [{ secret: "env:P" }] }, keyFile: "/var/lib/hostc/keys/zfs-tank-a-b.key" },
    },
    { ...bare, name: "tank/a-b", volume: { size: 2 ** 30, sparse: false } },
  ]);
  expect(delegations).toEqual([{ dataset: "tank/a/b", user: "ada", permissions: ["send", "snapshot"] }]);
});

it("makes zroot the encryption root under native encryption, with no stored key", () => {
  const { datasets, luks } = systemOf(`${zfsRoot}\nzfsRoot { encryption = "native", passphrase = secret("env:P") }`);
  expect(named(datasets, "zroot").encryption).toEqual({ passphrase: { secret: [{ secret: "env:P" }] }, keyFile: null });
  expect(luks).toEqual([]);
});
