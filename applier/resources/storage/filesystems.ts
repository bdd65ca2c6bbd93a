import type { Filesystem } from "../../../generators/system/index.ts";
import type { Resource } from "../../plan/resource.ts";
import { type Script, sh } from "../../shell/script.ts";
import { type Content, judgeLayer, probeContents } from "./blocks.ts";

function mkfs({ format, uuid, label }: Filesystem): string[] {
  const labelled = (flag: string): string[] => (label === null ? [] : [flag, label]);
  switch (format) {
    case "ext4":
      return ["mkfs.ext4", "-q", "-U", uuid, ...labelled("-L")];
    case "xfs":
      return ["mkfs.xfs", "-q", "-m", `uuid=${uuid}`, ...labelled("-L")];
    case "vfat":
      return ["mkfs.vfat", "-I", "-i", uuid.replace("-", ""), ...labelled("-n")];
    case "f2fs":
      return ["mkfs.f2fs", "-q", "-U", uuid, ...labelled("-l")];
    case "btrfs":
      return ["mkfs.btrfs", "-q", "-U", uuid, ...labelled("-L")];
    case "swap":
      return ["mkswap", "-U", uuid, ...labelled("-L")];
  }
}

export function mkfsScript(filesystem: Filesystem): Script {
  const { device, uuid } = filesystem;
  return sh`if ! carries ${device} ${uuid}; then
  require_blank ${device}
  ${mkfs(filesystem)} ${device}
fi`;
}

function nameOf({ mountpoint, device }: Filesystem): string {
  return mountpoint ?? device;
}

export const filesystems: Resource<Map<string, Content>> = {
  probe: (probe) =>
    probeContents(
      probe,
      probe.system.filesystems.map(({ device }) => device),
    ),

  plan(contents, { system }, planner) {
    if (planner.lacks("installer", "filesystem", system.filesystems.map(nameOf))) return;
    for (const filesystem of system.filesystems) {
      const { device, format, mountpoint, label } = filesystem;
      const name = nameOf(filesystem);
      const content = contents.get(device);
      const verdict = judgeLayer("filesystem", name, filesystem, content, planner);
      if (verdict === "skip" && mountpoint !== null) planner.unavailable.push(mountpoint);
      if (verdict === "make") {
        const details = [`${format} on ${device}`];
        planner.change("volumes", { action: "create", kind: "filesystem", name, details }, mkfsScript(filesystem));
      }
      const found = verdict === "ours" ? content?.find(({ uuid }) => uuid !== "") : undefined;
      if (found && found.type !== format) {
        planner.refuse("filesystem", name, `is ${found.type}, and making it ${format} would lose what it holds`);
      } else if (found && label !== null && found.label !== label) {
        planner.defer("filesystem", name, `has the label "${found.label}", and hostc cannot yet change one`);
      }
    }
  },
};
