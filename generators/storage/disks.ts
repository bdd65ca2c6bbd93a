// Partition tables.

import type { Config, DiskPartition } from "../config/index.ts";
import type { Context } from "../context.ts";
import type { Disk, Partition, Size } from "../system/index.ts";
import { typeOf } from "./partition-types.ts";
import { isRest, MiB } from "./sfdisk.ts";

type DiskConfig = Config["disks"][string];

const longestLabel = 36;
const mostPartitions = { gpt: 128, mbr: 4 };

export function generateDisks(context: Context): Disk[] {
  const disks = context.keys("disks").map((name): Disk => {
    const config = context.read("disks", name);
    checkDisk(context, name, config);
    const { device, guid, scheme, system } = config;
    return { name, device, guid, scheme, partitions: partitionsOf(context, name, config), system };
  });
  checkDevices(context, disks);
  return disks.filter(({ name }) => !context.read("disks", name, "adopted"));
}

function checkDisk(context: Context, name: string, { partitions, content, scheme, adopted }: DiskConfig): void {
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
  if (adopted === (content !== null || count > 0)) {
    const fault = adopted ? "is `adopted`, so it takes no `partitions` or" : "has neither `partitions` nor";
    context.invalid(at, `disk ${name} ${fault} \`content\``);
  }
  const most = mostPartitions[scheme];
  if (count > most) context.invalid(at, `disk ${name} has ${count} partitions, and its table holds ${most}`);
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
  const lowered = /^zroot-\d+$/.test(disk.name) && context.read("zfsRoot", "enable");
  return lowered ? ["zfsRoot", "disks"] : ["disks", disk.name, "device"];
}

function partitionsOf(context: Context, disk: string, config: DiskConfig): Partition[] {
  const partitions = config.table.map(({ name, uuid }) => {
    const at = ["disks", disk, "partitions", name];
    const partition: DiskPartition = Object.hasOwn(config.partitions, name)
      ? (config.partitions[name] as DiskPartition)
      : { size: "100%", leave: 0, type: null, label: name, content: config.content };
    checkLabel(context, [...at, "label"], partition.label);
    const size = sizeOf(context, [...at, "size"], partition.size);
    if (partition.leave !== 0 && (partition.size !== "100%" || partition.leave < 0))
      context.invalid([...at, "leave"], "`leave` is a size above zero, for the partition of 100%");
    const leave = Math.ceil(partition.leave / MiB) * MiB;
    const label = config.scheme === "gpt" ? partition.label : "";
    return { name, size, leave, type: typeOf(context, at, config.scheme, partition), uuid, label };
  });

  const share = ({ size }: Pick<Partition, "size">) => ("percent" in size ? size.percent : 0);
  const sizePaths = (some: { name: string }[]) => some.map(({ name }) => ["disks", disk, "partitions", name, "size"]);
  const rest = partitions.filter(isRest);
  const sized = partitions.filter((partition) => !isRest(partition));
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

export function sizeOf(context: Context, at: string[], written: number | string): Size {
  const amount = typeof written === "number" ? written : Number.parseFloat(written);
  if (amount <= 0) context.invalid(at, "a size must be above zero");
  return typeof written === "number" ? { bytes: Math.ceil(amount / MiB) * MiB } : { percent: amount };
}
