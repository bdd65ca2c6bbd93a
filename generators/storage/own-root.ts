// The system disks of `boot.enable`, and the layouts that could not boot.

import type { StorageLayer } from "../config/index.ts";
import { secretText } from "../config/index.ts";
import type { Context } from "../context.ts";
import type { OwnRoot } from "../system/index.ts";
import { generateAccess } from "./boot.ts";
import { MiB } from "./sfdisk.ts";
import { type Blocks, hardwareOf, isZvol, partitionDevice, stackOf } from "./stack.ts";

const leastEsp = 256 * MiB;

export function generateOwnRoot(context: Context, layers: StorageLayer[], blocks: Blocks): { ownRoot?: OwnRoot } {
  checkResume(context, layers, blocks);
  if (!context.read("boot", "enable")) return {};
  const mounts = context.read("storage", "mounts").filter(({ system }) => system);
  for (const { place, format, origin } of mounts) {
    if (format !== "vfat" || !/^\/(|boot|var(\/.*)?)$/.test(place)) continue;
    const help = place === "/boot" ? "mount the ESP at /boot/efi; hostc copies each kernel to it" : undefined;
    context.invalid([...origin, "mountpoint"], `Debian's packages cannot be installed with vfat at ${place}`, help);
  }
  for (const { name, device, system } of blocks.disks) {
    if (system && isZvol(device)) context.invalid(["disks", name, "device"], "the system cannot lie on a ZFS volume");
  }
  const ownRoot = {
    mounts: mounts
      .filter(({ format }) => format !== "vfat")
      .map(({ place, device, format, options }) => ({ place, device, format, options }))
      .sort((a, b) => a.place.length - b.place.length),
    bootDisks: findBootDisks(context, blocks),
    passphrase: findPassphrase(context, layers),
    ...generateAccess(context),
  };
  return { ownRoot };
}

function findBootDisks(context: Context, blocks: Blocks): string[] {
  const esps = (context.read("boot", "settings").esps ?? "").split(" ");
  const disks = hardwareOf(blocks).filter(({ system }) => system);
  const bootable = disks.filter(({ name: disk, partitions }) => {
    const own = partitions.filter(({ uuid }) => esps.includes(partitionDevice(uuid)));
    for (const { name, size } of own) {
      if ("bytes" in size && size.bytes < leastEsp)
        context.invalid(["disks", disk, "partitions", name, "size"], "an ESP needs 256MiB, to hold two kernels");
    }
    return own.length > 0;
  });
  const help = (place: string): string =>
    `add \`partitions.esp { size = 512MiB, content { type = "filesystem", format = "vfat", mountpoint = "${place}" } }\``;
  const other = disks.find((disk) => !bootable.includes(disk));
  if (other && bootable.length === 0) {
    const message = "no system disk has an ESP, which holds the kernel under a BIOS too, and lies on no array";
    context.invalid(["disks", other.name, "device"], message, help("/boot/efi"));
  } else if (other && bootable.length === 1 && isRedundant(blocks)) {
    const message = `only disk ${bootable[0]?.name} has an ESP, so the host does not boot without it`;
    context.warn(["disks", other.name, "device"], message, help("/boot/efi2"));
  }
  return bootable.map(({ name }) => name);
}

function isRedundant({ arrays, volumeGroups, btrfs }: Blocks): boolean {
  const levels = [
    ...arrays.flatMap(({ system, level }) => (system ? [level] : [])),
    ...volumeGroups.flatMap(({ system, volumes }) => (system ? volumes.map(({ type }) => type) : [])),
    ...btrfs.flatMap(({ system, profile }) => (system ? [profile] : [])),
  ];
  return levels.some((level) => /^raid[1-9]/.test(level));
}

function findPassphrase(context: Context, layers: StorageLayer[]): OwnRoot["passphrase"] {
  const volumes = layers.flatMap(({ system, content, origin }) =>
    system && content.type === "luks" ? [{ ...content, at: [...origin, "passphrase"] }] : [],
  );
  const [first] = volumes;
  if (!first) return null;
  if (first.passphrase === "") context.invalid(first.at, "the passphrase of the root is empty");
  for (const { name, passphrase, at } of volumes) {
    if (JSON.stringify(passphrase) === JSON.stringify(first.passphrase)) continue;
    const message = `${first.name} and ${name} lie on system disks, which one passphrase opens at boot`;
    context.invalid([first.at, at], message, "give them the same secret; `extraKeys` adds others");
  }
  return secretText(first.passphrase);
}

function isEncrypted(device: string, blocks: Blocks): boolean {
  const giver = stackOf(blocks).beneath.find(({ gives }) => gives.includes(device));
  return giver !== undefined && (giver.kind === "luks" || giver.needs.every((each) => isEncrypted(each, blocks)));
}

function checkResume(context: Context, layers: StorageLayer[], blocks: Blocks): void {
  const swaps = layers.filter(({ content }) => content.type === "swap" && content.resume);
  for (const { origin, content, device } of swaps) {
    const refuse = (message: string, help?: string): void => context.invalid([...origin, "resume"], message, help);
    if (context.keys("pools").length > 0) refuse("hibernation can corrupt a ZFS pool, and this host has one");
    else if (!context.read("boot", "enable"))
      refuse("`resume` needs `boot.enable`", "on a stock Debian, put `resume=UUID=…` into `boot.kernelParams`");
    else if (swaps.length > 1) refuse("a host resumes from only one swap");
    else if (content.type === "swap" && content.randomKey) refuse("swap under a random key is lost at power-off");
    else if (blocks.luks.length > 0 && !isEncrypted(device, blocks))
      refuse("hibernating would write the keys of the encrypted volumes to plain swap", "put the swap into LUKS");
  }
}
