import type { Session } from "../../../target/session.ts";
import { sh } from "../../../target/shell/script.ts";
import { unescaped } from "../../plan/output.ts";

export interface Signature {
  type: string;
  uuid: string;
  label: string;
}

/** A block device as it is. */
export interface Block {
  /** The kernel's name for it, by which two paths to one device are told. */
  node: string;
  size: number;
  /** The kernel's names of the mappings and arrays that use it. */
  holders: string[];
  /** None if it is blank. */
  signatures: Signature[];
}

/** Less room than this is not worth growing into, and some file systems leave nearly as much unused. */
export const leastGrowth = 32 * 2 ** 20;

/** Null if there is no such device. An array that is not running has no size, and counts as none. */
export async function probeBlock(session: Session, device: string): Promise<Block | null> {
  const output = await session.read(
    `read ${device}`,
    sh`[ -b ${device} ] || exit 0
node=$(readlink -f ${device})
cd "/sys/class/block/\${node##*/}"
read -r sectors <size
[ "$sectors" != 0 ] || exit 0
echo "\${node##*/}" "$sectors" holders/*
dd if=${device} of=/dev/null bs=4096 count=1 iflag=direct status=none
wipefs --no-act --parsable --noheadings --output TYPE,UUID,LABEL ${device}`,
  );
  if (output === "") return null;
  const [first = "", ...rest] = output.split("\n");
  const [node = "", sectors, ...holders] = first.split(" ");
  const signatures = [...new Set(rest)].filter(Boolean).map((line) => {
    const [type = "", uuid = "", ...label] = line.split(",");
    return { type, uuid, label: unescaped(label.join(",")) };
  });
  const names = holders.map((path) => path.slice("holders/".length)).filter((name) => name !== "*");
  return { node, size: Number(sectors) * 512, holders: names, signatures };
}

export function probeBlocks(session: Session, devices: readonly string[]): Promise<(Block | null)[]> {
  return Promise.all(devices.map((device) => probeBlock(session, device)));
}

export function describeContent(signatures: readonly Signature[]): string {
  const names = signatures.map(({ type, label }) => {
    if (type === "zfs_member") return `part of the ZFS pool ${label}`;
    if (["gpt", "dos", "PMBR"].includes(type)) return "a partition table";
    return label ? `${type} "${label}"` : type;
  });
  return [...new Set(names)].join(" and ");
}

/** Each program puts the dashes and colons of an id elsewhere. */
export function sameId(a: string, b: string): boolean {
  const bare = (id: string): string => id.replace(/[-:]/g, "").toLowerCase();
  return bare(a) === bare(b);
}
