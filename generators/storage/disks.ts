// Partition tables.
import type { Context } from "../context.ts";
import type { Disk, Partition } from "../system/index.ts";
import type { Content, DiskConfig, PartitionConfig } from "./config.ts";
import { MiB } from "./sfdisk.ts";

const types = {
  esp: "c12a7328-f81f-11d2-ba4b-00a0c93ec93b",
  bios: "21686148-6449-6e6f-744e-656564454649",
  linux: "0fc63daf-8483-4772-8e79-3d69d8477de4",
  swap: "0657fd6d-a4ab-43c4-84e5-0933c84b4f4f",
  luks: "ca7d7ccb-63ed-4c53-861c-1742536059cc",
  zfs: "6a898cc3-1dd2-11b2-99a6-080020736631",
  fat: "ebd0a0a2-b9e5-4433-87c0-68b6b72699c7",
};

const longestLabel = 36;
const mostPartitions = 128;

export function generateDisks(context: Context): Disk[] {
  const disks = context.keys("disks").map((name): Disk => {
    const config = context.read<DiskConfig>("disks", name);
    checkDisk(context, name, config);
    const { device, guid, system } = config;
    return { name, device, guid, partitions: partitionsOf(context, name, config), system };
  });
  checkDevices(context, disks);
  return disks;
}

function checkDisk(context: Context, name: string, { partitions, content }: DiskConfig): void {
  const at = ["disks", name];
  if (!/^[A-Za-z0-9_][A-Za-z0-9_.-]*$/.test(name)) {
    context.invalid(at, `the disk name ${JSON.stringify(name)} may hold only letters, digits and _ . -`);
  }
  const count = Object.keys(partitions).length;
  if (content !== null && count > 0) {
    context.invalid(
      [
        [...at, "content"],
        [...at, "partitions"],
      ],
      `disk ${name} has both \`content\` and \`partitions\``,
      "move the content into a partition",
    );
  }
  if (content === null && count === 0) context.invalid(at, `disk ${name} has neither \`partitions\` nor \`content\``);
  if (count > mostPartitions) context.invalid(at, `disk ${name} has more than ${mostPartitions} partitions`);
}

function checkDevices(context: Context, disks: Disk[]): void {
  const users = new Map<string, Disk>();
  for (const disk of disks) {
    const { name, device } = disk;
    const at = devicePath(context, disk);
    const other = users.get(device);
    users.set(device, disk);
    if (other) {
      const paths = [devicePath(context, other), at];
      context.invalid(
        String(paths[0]) === String(at) ? at : paths,
        `disks ${other.name} and ${name} are both ${device}`,
      );
    } else if (/^\/dev\/((sd|vd|hd|xvd)[a-z]+|nvme\d+n\d+|mmcblk\d+)$/.test(device)) {
      context.warn(at, `${device} may be another disk after a reboot`, "use its name under /dev/disk/by-id");
    } else if (/^\/dev\/(disk\/.*-part|(sd|vd|hd|xvd)[a-z]+|nvme\d+n\d+p|mmcblk\d+p)\d+$/.test(device)) {
      if (disk.partitions.length > 0) {
        context.invalid(at, `${device} is a partition, and cannot be partitioned`, "name the whole disk");
      }
    }
  }
}

/** Where the user wrote the device. */
function devicePath(context: Context, disk: Disk): string[] {
  const lowered = /^zroot-\d+$/.test(disk.name) && context.read<boolean>("zfsRoot", "enable");
  return lowered ? ["zfsRoot", "disks"] : ["disks", disk.name, "device"];
}

function partitionsOf(context: Context, disk: string, config: DiskConfig): Partition[] {
  const partitions = config.table.map(({ name, uuid }) => {
    const at = ["disks", disk, "partitions", name];
    const partition = Object.hasOwn(config.partitions, name)
      ? (config.partitions[name] as PartitionConfig)
      : { size: "100%", type: null, label: name, content: config.content };
    checkLabel(context, [...at, "label"], partition.label);
    const size = sizeOf(context, [...at, "size"], partition.size);
    return { name, size, type: typeOf(context, at, partition), uuid, label: partition.label };
  });

  const share = ({ size }: Pick<Partition, "size">) => ("percent" in size ? size.percent : 0);
  const sizePaths = (some: { name: string }[]) => some.map(({ name }) => ["disks", disk, "partitions", name, "size"]);
  const rest = partitions.filter((partition) => share(partition) === 100);
  const sized = partitions.filter((partition) => share(partition) !== 100);
  if (rest.length > 1) {
    const names = rest.map(({ name }) => name).join(" and ");
    context.invalid(sizePaths(rest), `only one partition of disk ${disk} can take the rest, but ${names} are 100%`);
  }
  const shares = sized.filter((partition) => share(partition) > 0);
  const total = shares.reduce((sum, partition) => sum + share(partition), 0);
  if (total > 100 || (total === 100 && shares.length < partitions.length)) {
    context.invalid(sizePaths(shares), `the partitions of disk ${disk} do not fit: the shares alone come to ${total}%`);
  }
  return [...sized, ...rest].map(({ name, ...fields }, index) => ({ name, number: index + 1, ...fields }));
}

function checkLabel(context: Context, at: string[], label: string): void {
  // GPT counts UTF-16 units, as JavaScript does.
  if (label.length > longestLabel) {
    context.invalid(
      at.slice(0, -1),
      `the label ${JSON.stringify(label)} has ${label.length} characters, and GPT holds ${longestLabel}`,
      "give the partition a shorter `label`",
    );
  } else if (/\p{Cc}/u.test(label)) {
    context.invalid(at, `the label ${JSON.stringify(label)} holds a control character`);
  }
}

function sizeOf(context: Context, at: string[], written: number | string): Partition["size"] {
  const amount = typeof written === "number" ? written : Number.parseFloat(written);
  if (amount <= 0) context.invalid(at, "a partition's size must be above zero");
  return typeof written === "number" ? { bytes: Math.ceil(amount / MiB) * MiB } : { percent: amount };
}

function typeOf(context: Context, at: string[], { type, content }: PartitionConfig): string {
  if (type === null) return defaultType(content);
  if (type === "bios" && content !== null) {
    context.invalid([...at, "type"], "a `bios` partition cannot have content, since GRUB writes over it");
  }
  if (type === "esp" && content !== null && !(content.type === "filesystem" && content.format === "vfat")) {
    context.invalid([...at, "type"], "firmware reads an `esp` partition only if it holds a vfat file system");
  }
  if (type === "esp" || type === "bios") return types[type];
  if (!/^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i.test(type) || /^[0-]+$/.test(type)) {
    context.invalid([...at, "type"], `the partition type ${JSON.stringify(type)} is not esp, bios or a GUID`);
  }
  return type.toLowerCase();
}

function defaultType(content: Content | null): string {
  switch (content?.type) {
    case "filesystem":
      if (content.format !== "vfat") return types.linux;
      return /^\/(boot|efi|boot\/efi\d*)$/.test(content.mountpoint ?? "") ? types.esp : types.fat;
    case "swap":
      return content.randomKey ? types.linux : types.swap;
    case "luks":
    case "zfs":
      return types[content.type];
    default:
      return types.linux;
  }
}
