import * as z from "zod";
import { SecretText } from "./secret.ts";

const Size = z.union([z.object({ bytes: z.number() }), z.object({ percent: z.number() })]);
export type Size = z.infer<typeof Size>;

export const Partition = z.object({
  name: z.string(),
  /** From 1, in the order on the disk. */
  number: z.number(),
  /** Bytes are whole MiB. 100 percent is the rest of the disk, and comes last. */
  size: Size,
  /** What the rest leaves free at the end of the disk, in whole MiB. */
  leave: z.number().default(0),
  /** In lower case. In an MBR, the type is two hexadecimal digits, and the id is the table's with the number. */
  type: z.string(),
  uuid: z.string(),
  label: z.string(),
});
export type Partition = z.infer<typeof Partition>;

/** A disk with no partitions has its content straight on `device`. */
export const Disk = z.object({
  name: z.string(),
  device: z.string(),
  /** The GPT id by which hostc knows its own disk. The first 18 characters depend on host and name alone. */
  guid: z.string(),
  scheme: z.enum(["gpt", "mbr"]).default("gpt"),
  partitions: z.array(Partition),
  /** Part of the system disks: only `install` makes it, and everything on it. */
  system: z.boolean(),
});
export type Disk = z.infer<typeof Disk>;

/** `device` is /dev/disk/by-partuuid/UUID, a whole disk's or an array's `device`, /dev/GROUP/VOLUME or /dev/mapper/NAME. */
const layer = { device: z.string(), uuid: z.string(), system: z.boolean() };

export const Luks = z.object({
  name: z.string(),
  ...layer,
  passphrase: SecretText,
  extraKeys: z.array(z.object({ name: z.string(), passphrase: SecretText })).default([]),
  /** Where the host keeps the passphrase, to open the volume at boot. */
  keyFile: z.string().nullable(),
  /** Where the host keeps a copy of its header. A system volume's is on each ESP instead. */
  headerFile: z.string().optional(),
  /** More arguments for `cryptsetup luksFormat`. */
  formatArgs: z.array(z.string()),
});
export type Luks = z.infer<typeof Luks>;

/** For vfat, `uuid` is a volume id such as 1A2B-3C4D. Mount and swap units are among `units`. */
export const Filesystem = z.object({
  ...layer,
  format: z.enum(["ext4", "xfs", "vfat", "f2fs", "btrfs", "swap"]),
  label: z.string().nullable(),
  mountpoint: z.string().nullable(),
  formatArgs: z.array(z.string()).default([]),
});
export type Filesystem = z.infer<typeof Filesystem>;

export const RaidArray = z.object({
  name: z.string(),
  uuid: z.string(),
  /** The array's own. */
  device: z.string(),
  level: z.enum(["raid0", "raid1", "raid5", "raid6", "raid10"]),
  metadata: z.string(),
  formatArgs: z.array(z.string()),
  members: z.array(z.string()),
  system: z.boolean().optional(),
});
export type RaidArray = z.infer<typeof RaidArray>;

export const LogicalVolume = z.object({
  name: z.string(),
  device: z.string(),
  /** 100 percent is what the others leave. */
  size: Size,
  type: z.enum(["linear", "striped", "raid1", "raid5", "raid6", "raid10", "thin-pool", "thin"]),
  pool: z.string().nullable(),
});
export type LogicalVolume = z.infer<typeof LogicalVolume>;

export const VolumeGroup = z.object({
  name: z.string(),
  /** The physical volumes. */
  members: z.array(z.object({ device: z.string(), uuid: z.string() })),
  /** In the order in which they can be made. */
  volumes: z.array(LogicalVolume),
  system: z.boolean().optional(),
});
export type VolumeGroup = z.infer<typeof VolumeGroup>;

export const Btrfs = z.object({
  name: z.string(),
  uuid: z.string(),
  profile: z.enum(["single", "raid0", "raid1", "raid1c3", "raid1c4", "raid10"]),
  formatArgs: z.array(z.string()),
  members: z.array(z.string()),
  /** Of the top level. */
  mountpoint: z.string().nullable(),
  /** Parents first. */
  subvolumes: z.array(z.object({ path: z.string(), mountpoint: z.string().nullable() })),
  system: z.boolean().optional(),
});
export type Btrfs = z.infer<typeof Btrfs>;

export const Vdev = z.object({
  role: z.enum(["data", "log", "cache", "special", "dedup", "spare"]),
  layout: z.enum(["stripe", "mirror", "raidz1", "raidz2", "raidz3"]),
  devices: z.array(z.string()),
});
export type Vdev = z.infer<typeof Vdev>;

/** A pool with no vdevs must exist already. */
export const Pool = z.object({
  name: z.string(),
  vdevs: z.array(Vdev),
  properties: z.record(z.string(), z.string()),
  system: z.boolean(),
});
export type Pool = z.infer<typeof Pool>;

/** Listed parents first, with every ancestor up to the pool's own dataset. */
export const Dataset = z.object({
  name: z.string(),
  renamedFrom: z.string().optional(),
  /** For the holder of a renamed host's replicas: its earlier names, and whether each has another use now. */
  formerNames: z.array(z.object({ name: z.string(), inUse: z.boolean() })).optional(),
  /** Kept at these values, `mountpoint` among them. Sizes are in bytes. */
  properties: z.record(z.string(), z.string()),
  /** Set when the dataset is made, and then left alone. */
  initial: z.record(z.string(), z.string()),
  volume: z.object({ size: z.number(), sparse: z.boolean() }).nullable(),
  /** Makes it an encryption root. With a `keyFile`, the host keeps the passphrase there and loads it at boot. */
  encryption: z.object({ passphrase: SecretText, keyFile: z.string().nullable() }).nullable(),
});
export type Dataset = z.infer<typeof Dataset>;

/** `zfs allow`, on a dataset and its descendants. */
export const Delegation = z.object({ dataset: z.string(), user: z.string(), permissions: z.array(z.string()) });
export type Delegation = z.infer<typeof Delegation>;
