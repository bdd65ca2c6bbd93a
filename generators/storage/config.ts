// The options of modules/storage as `Context.read` gives them.
import type { SecretValue } from "../context.ts";
import type { Disk, Filesystem, Vdev } from "../system/index.ts";

export interface FilesystemContent {
  type: "filesystem";
  format: Exclude<Filesystem["format"], "swap">;
  mountpoint: string | null;
  label: string | null;
  formatArgs: string[];
}

export interface LuksContent {
  type: "luks";
  name: string;
  passphrase: SecretValue;
  extraKeys: Record<string, SecretValue>;
  keyFile: string | null;
  formatArgs: string[];
  content: Content | null;
}

export type Content =
  | FilesystemContent
  | LuksContent
  | { type: "swap"; randomKey: boolean; resume: boolean }
  | { type: "zfs"; pool: string }
  | { type: "mdraid" | "btrfs"; name: string }
  | { type: "lvm"; group: string };

export interface PartitionConfig {
  /** Bytes, or a percentage such as "50%". */
  size: number | string;
  leave: number;
  type: string | null;
  label: string;
  content: Content | null;
}

export interface DiskConfig {
  device: string;
  adopted: boolean;
  guid: string;
  scheme: Disk["scheme"];
  system: boolean;
  partitions: Record<string, PartitionConfig>;
  content: Content | null;
  table: { name: string; uuid: string }[];
}

export interface Layer {
  disk: string;
  partition: string | null;
  origin: string[];
  device: string;
  uuid: string;
  system: boolean;
  content: Content;
}

export type Layout = Vdev["layout"] | "single";
export type Properties = Record<string, string | number | boolean>;

export interface PoolConfig {
  layout: Layout | null;
  vdevs: { role: Vdev["role"]; layout: Layout | null; members: string[] }[];
  properties: Properties;
}

export interface DatasetConfig {
  mountpoint: string | null;
  properties: Properties;
  renamedFrom: string | null;
  preset: "database" | "vm" | "media" | null;
  volume: { size: number; sparse: boolean } | null;
  encryption: { passphrase: SecretValue } | null;
  keyFile: string | null;
  allow: Record<string, string[]>;
}

export interface Mount {
  place: string;
  device: string;
  format: string;
  options: string[];
  system: boolean;
  what: string;
  origin: string[];
}
