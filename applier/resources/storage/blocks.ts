import { allows } from "../../machine.ts";
import type { Planner } from "../../plan/planner.ts";
import type { Probe } from "../../plan/resource.ts";
import { sh } from "../../shell/script.ts";

export interface Signature {
  type: string;
  uuid: string;
  label: string;
}

/** The signatures on a block device: none if it is blank, and null if there is no such device. */
export type Content = Signature[] | null;

/** wipefs writes unusual bytes as \xNN. */
function unescaped(text: string): string {
  return text.replace(/\\x([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
}

export async function probeContent({ session }: Pick<Probe, "session">, device: string): Promise<Content> {
  const output = await session.read(
    `read ${device}`,
    sh`[ -b ${device} ] || exit 0
echo present
dd if=${device} of=/dev/null bs=4096 count=1 iflag=direct status=none
wipefs --no-act --parsable --noheadings --output TYPE,UUID,LABEL ${device}`,
  );
  if (output === "") return null;
  return [...new Set(output.split("\n").slice(1))].filter(Boolean).map((line) => {
    const [type = "", uuid = "", ...label] = line.split(",");
    return { type, uuid, label: unescaped(label.join(",")) };
  });
}

export async function probeContents(probe: Probe, devices: readonly string[]): Promise<Map<string, Content>> {
  const wanted = allows(probe.machine, "installer") ? devices : [];
  return new Map(await Promise.all(wanted.map(async (device) => [device, await probeContent(probe, device)] as const)));
}

export function describeContent(signatures: readonly Signature[]): string {
  const names = signatures.map(({ type, label }) => {
    if (type === "zfs_member") return `part of the ZFS pool ${label}`;
    if (["gpt", "dos", "PMBR"].includes(type)) return "a partition table";
    return label ? `${type} "${label}"` : type;
  });
  return [...new Set(names)].join(" and ");
}

export function formatSize(bytes: number): string {
  const power = Math.min(5, Math.max(0, Math.floor(Math.log2(bytes || 1) / 10)));
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${["B", "KiB", "MiB", "GiB", "TiB", "PiB"][power]}`;
}

interface Layer {
  device: string;
  uuid: string;
}

/** What to do about a LUKS volume or filesystem: hostc knows its own by their UUID, and makes one only on a blank device. */
export function judgeLayer(
  kind: string,
  name: string,
  { device, uuid }: Layer,
  content: Content | undefined,
  planner: Planner,
): "ours" | "make" | "skip" {
  planner.holdsData(kind, name);
  if (content?.some((signature) => signature.uuid.toLowerCase() === uuid.toLowerCase())) return "ours";
  if (content?.length) {
    planner.refuse(kind, name, `${device} holds ${describeContent(content)}, which hostc did not put there`);
    return "skip";
  }
  if (content || planner.comingDevices.has(device)) return "make";
  planner.defer(kind, name, `${device} is not there`);
  return "skip";
}
