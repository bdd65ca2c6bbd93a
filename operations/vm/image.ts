// What a disk image differs in from an install on a machine.
import { chmodSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { biosType } from "../../generators/storage/partition-types.ts";
import { hardwareOf } from "../../generators/storage/stack.ts";
import type { System } from "../../generators/system/index.ts";
import { mustExecute } from "../../target/process.ts";
import { diskDevice } from "./qemu.ts";

/** For `qemu-img convert`. Without `force_size`, a VHD would be rounded to whole cylinders. */
const conversions = {
  raw: ["-O", "raw"],
  qcow2: ["-O", "qcow2"],
  vmdk: ["-O", "vmdk"],
  vhd: ["-O", "vpc", "-o", "force_size=on"],
};
export type ImageFormat = keyof typeof conversions;

export function isImageFormat(name: string): name is ImageFormat {
  return Object.hasOwn(conversions, name);
}

/** The system with its disks in QEMU, in the order of `hardwareOf`. Its files still name the real ones. */
export function onVirtualDisks(system: System): System {
  const devices = new Map(hardwareOf(system).map(({ device }, i) => [device, diskDevice(i)]));
  const { disks, luks, arrays, volumeGroups, filesystems, btrfs, pools } = system;
  const storage = { disks, luks, arrays, volumeGroups, filesystems, btrfs, pools };
  const moved = JSON.stringify(storage, (_, value) => devices.get(value) ?? value);
  return { ...system, ...(JSON.parse(moved) as typeof storage) };
}

/** An install under a BIOS writes the loaders for both kinds of firmware, where GRUB has room. */
export function firmwareFor({ disks, ownRoot }: System): "uefi" | "bios" {
  const hasRoom = disks
    .filter(({ name }) => ownRoot?.bootDisks.includes(name))
    .every(({ scheme, partitions }) => scheme === "mbr" || partitions.some(({ type }) => type === biosType));
  return hasRoom ? "bios" : "uefi";
}

/** The system without what clones must not share, and the names of the secrets that it lacks. */
export function seal(system: System): { sealed: System; leftOut: string[] } {
  const isSecret = ({ content }: System["files"][number]): boolean => "secret" in content;
  const sealed = {
    ...system,
    keys: [],
    files: system.files.filter((file) => !isSecret(file)),
    users: system.users.map((user) => ({ ...user, passwordHash: null })),
    tasks: system.tasks.filter(({ input }) => input === null),
  };
  // A secret that is stored elsewhere goes by the name of its link.
  const nameOf = (path: string): string => system.links.find(({ target }) => target === path)?.path ?? path;
  const leftOut = [
    ...system.files.filter(isSecret).map(({ path }) => nameOf(path)),
    ...system.users.flatMap(({ name, passwordHash }) => (passwordHash ? [`the password of ${name}`] : [])),
  ];
  return { sealed, leftOut };
}

/** The file appears whole or not at all. Unless it is sealed, it holds keys, so only its owner may read it. */
export async function convert(raw: string, format: ImageFormat, file: string, sealed: boolean): Promise<void> {
  const temporary = `${file}.part`;
  try {
    writeFileSync(temporary, "", { mode: 0o600 });
    await mustExecute(`write ${file}`, ["qemu-img", "convert", "-f", "raw", ...conversions[format], raw, temporary]);
    chmodSync(temporary, sealed ? 0o644 : 0o600);
    renameSync(temporary, file);
  } finally {
    rmSync(temporary, { force: true });
  }
}
