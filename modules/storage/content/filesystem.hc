# A file system on one device.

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
  ## More arguments for its `mkfs`.
  formatArgs: list<string>,
}

let toolsFor(format: string) =
  if format == "ext4" then "e2fsprogs"
  else if format == "xfs" then "xfsprogs"
  else if format == "vfat" then "dosfstools"
  else if format == "f2fs" then "f2fs-tools"
  else "btrfs-progs"

for layer in config.storage.layers {
  let content = layer.content
  when content.type == "filesystem" {
    system.keptPackages = [toolsFor(content.format)]
    when content.mountpoint != null {
      storage.mounts = [{
        place = content.mountpoint,
        device = layer.device,
        format = content.format,
        options = content.options,
        system = layer.system,
        automatic = layer.automatic,
        what = "a file system on ${layer.disk}",
        origin = layer.origin,
      }]
    }
  }
}
