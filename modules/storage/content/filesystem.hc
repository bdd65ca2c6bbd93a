# A file system, and its mount unit.

import "../names.hc" as names

## A file system.
type FilesystemContent = {
  ## Selects this kind of content.
  type: "filesystem",
  ## The kind of file system.
  format: "ext4" | "xfs" | "vfat" | "f2fs" | "btrfs" = "ext4",
  ## Where it is mounted; by default it is only made.
  mountpoint: path?,
  ## Mount options. `nofail` is always added, so that a dead disk does not stop the boot.
  options: list<string>,
  ## The file system's label.
  label: string?,
}

let toolsFor(format: string) =
  if format == "ext4" then "e2fsprogs"
  else if format == "xfs" then "xfsprogs"
  else if format == "vfat" then "dosfstools"
  else if format == "f2fs" then "f2fs-tools"
  else "btrfs-progs"

let mountpoints = [
  if layer.content.type == "filesystem" then layer.content.mountpoint ?? "" else ""
  for layer in config.storage.layers
]
let datasetMountpoints = [dataset.mountpoint ?? "none" for dataset in values(config.datasets)]

for i, layer in config.storage.layers {
  let content = layer.content
  when content.type == "filesystem" {
    system.keptPackages = [toolsFor(content.format)]
    let mountpoint = content.mountpoint ?? ""
    # The generator reports a mountpoint that is used twice.
    when mountpoint != "" && indexOf(mountpoints, mountpoint) == i && (!layer.system || config.zfsRoot.enable) {
      systemd.mounts."${mountpoint}" {
        what = layer.device
        type = content.format
        options = unique(content.options + ["nofail"])
        when !layer.automatic && !("noauto" in content.options) { wantedBy = ["${unitPath(layer.device)}.device"] }
        # `nofail` drops this order, and services would then write beneath the mountpoint. Nothing needs an ESP.
        when layer.automatic && !layer.system { before = ["local-fs.target"] }
        when any([names.isBeneath(mountpoint, other) for other in datasetMountpoints]) {
          after = ["zfs-mount.service"]
        } else when any([names.isBeneath(other, mountpoint) for other in datasetMountpoints]) {
          before = ["zfs-mount.service"]
        }
      }
    }
  }
}
