// The type that a partition table gives each partition.

import type { DiskContent, DiskPartition } from "../config/index.ts";
import type { Context } from "../context.ts";
import type { Disk } from "../system/index.ts";

const types = {
  esp: { gpt: "c12a7328-f81f-11d2-ba4b-00a0c93ec93b", mbr: "ef" },
  linux: { gpt: "0fc63daf-8483-4772-8e79-3d69d8477de4", mbr: "83" },
  swap: { gpt: "0657fd6d-a4ab-43c4-84e5-0933c84b4f4f", mbr: "82" },
  luks: { gpt: "ca7d7ccb-63ed-4c53-861c-1742536059cc", mbr: "e8" },
  zfs: { gpt: "6a898cc3-1dd2-11b2-99a6-080020736631", mbr: "bf" },
  fat: { gpt: "ebd0a0a2-b9e5-4433-87c0-68b6b72699c7", mbr: "0c" },
  mdraid: { gpt: "a19d880f-05fc-4d3b-a006-743f0f84911e", mbr: "fd" },
  lvm: { gpt: "e6d6d379-f507-44c2-a23c-238f2a3df928", mbr: "8e" },
};
export const biosType = "21686148-6449-6e6f-744e-656564454649";

/** Empty, extended, and the entry that protects a GPT. */
const structural = /^(00|05|0f|85|ee)$/i;

export function typeOf(context: Context, at: string[], scheme: Disk["scheme"], partition: DiskPartition): string {
  const { type, content } = partition;
  const report = (message: string): void => context.invalid([...at, "type"], message);
  if (type === null) return types[defaultType(content)][scheme];
  if (type === "esp") {
    const readable = content === null || content.type === "mdraid" || isVfat(content);
    if (!readable) report("firmware reads an `esp` partition only if it holds a vfat file system");
    return types.esp[scheme];
  }
  if (scheme === "mbr") {
    if (!/^[0-9a-f]{2}$/i.test(type) || structural.test(type))
      report(`the partition type ${JSON.stringify(type)} is not esp or the two hexadecimal digits of a primary one`);
  } else if (type === "bios") {
    if (content !== null) report("a `bios` partition cannot have content, since GRUB writes over it");
    return biosType;
  } else if (!/^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i.test(type) || /^[0-]+$/.test(type)) {
    report(`the partition type ${JSON.stringify(type)} is not esp, bios or a GUID`);
  }
  return type.toLowerCase();
}

function isVfat(content: DiskContent): boolean {
  return content.type === "filesystem" && content.format === "vfat";
}

function defaultType(content: DiskContent | null): keyof typeof types {
  switch (content?.type) {
    case "filesystem":
      if (!isVfat(content)) return "linux";
      return /^\/(boot|efi|boot\/efi\d*)$/.test(content.mountpoint ?? "") ? "esp" : "fat";
    case "swap":
      return content.randomKey ? "linux" : "swap";
    case "luks":
    case "zfs":
    case "mdraid":
    case "lvm":
      return content.type;
    default:
      return "linux";
  }
}
