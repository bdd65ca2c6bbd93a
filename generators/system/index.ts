// `System` is everything that a host should be, as plain JSON. Import it with `import type`
// wherever nothing is validated, so that commands do not pay for loading zod.
import * as z from "zod";
import { OwnRoot, ZfsRoot } from "./boot.ts";
import { Archive, Directory, Edit, File, Link, Persisted } from "./paths.ts";
import { Group, Key, Package, Precondition, Task, Unit, User, WayBack } from "./software.ts";
import { Btrfs, Dataset, Delegation, Disk, Filesystem, Luks, Pool, RaidArray, VolumeGroup } from "./storage.ts";

export * from "./boot.ts";
export * from "./paths.ts";
export * from "./secret.ts";
export * from "./software.ts";
export * from "./storage.ts";

export const Identity = z.object({
  stem: z.string(),
  /** Only for a host that was renamed: the stem that its ids derive from, and those that the machine may still have. */
  firstStem: z.string().optional(),
  formerStems: z.array(z.string()).optional(),
  name: z.string(),
  address: z.string().nullable(),
  user: z.string().nullable(),
  port: z.number().nullable(),
  tags: z.array(z.string()),
  /** Null where the host file does not say. A machine that differs from a stated value is refused. */
  release: z.string().nullable(),
  arch: z.string().nullable(),
});
export type Identity = z.infer<typeof Identity>;

/** Something that the config asks for and that cannot be done yet. Every plan lists it. */
export const Deferred = z.object({ kind: z.string(), name: z.string(), reason: z.string() });
export type Deferred = z.infer<typeof Deferred>;

export const System = z.object({
  format: z.literal(1),
  host: Identity,
  packages: z.array(Package),
  /** Packages that apt must not upgrade. */
  holds: z.array(z.string()),
  absentPackages: z.array(z.string()).optional(),
  groups: z.array(Group),
  users: z.array(User),
  /** For a machine that `init --from` described. `readsOwnKeys`: sshd looks in each user's ~/.ssh too. */
  adopted: z.object({ readsOwnKeys: z.boolean() }).optional(),
  directories: z.array(Directory),
  files: z.array(File),
  links: z.array(Link),
  edits: z.array(Edit).optional(),
  archives: z.array(Archive).optional(),
  persisted: z.array(Persisted),
  keys: z.array(Key),
  /** For the lock file. */
  locked: z.record(z.string(), z.string()).optional(),
  units: z.array(Unit),
  tasks: z.array(Task),
  /** By kind and name: the things of which only their kind knows the form. */
  resources: z.record(z.string(), z.record(z.string(), z.unknown())).optional(),
  preconditions: z.array(Precondition),
  wayBack: WayBack,
  disks: z.array(Disk),
  luks: z.array(Luks),
  arrays: z.array(RaidArray).default([]),
  volumeGroups: z.array(VolumeGroup).default([]),
  filesystems: z.array(Filesystem),
  btrfs: z.array(Btrfs).default([]),
  pools: z.array(Pool),
  datasets: z.array(Dataset),
  delegations: z.array(Delegation),
  zfsRoot: ZfsRoot.nullable(),
  ownRoot: OwnRoot.optional(),
  deferred: z.array(Deferred),
});
export type System = z.infer<typeof System>;
