# A system disk of any layout. The generator reports the layouts that cannot boot.

import "../lib/shell.hc" as shell

## Boots the host from the declared disks that hold `/`, which `hostc install` then wipes and makes.
## They need an `esp` partition. For a root on ZFS, use `zfsRoot` instead.
option boot.enable: bool = false

let layers = [layer for layer in config.storage.layers where layer.system]
let isSystem(holder: string) = holder in config.storage.system
let roots = [mount for mount in config.storage.mounts where mount.place == "/"]
let arrays = [name for name in keys(config.arrays) where isSystem("arrays/${name}")]
let groups = [name for name in keys(config.volumeGroups) where isSystem("volumeGroups/${name}")]

let onHardware(layer: StorageLayer) = layer.origin[0] == "disks" && !startsWith(layer.device, "/dev/mapper/")
  && !any([array.device == config.disks[layer.disk].device for array in values(config.arrays)])

let isEsp(layer: StorageLayer) = onHardware(layer) && layer.content.type == "filesystem" && layer.content.format == "vfat"
  && layer.partition != null && (config.disks[layer.disk].partitions[layer.partition].type
    ?? (if matches(layer.content.mountpoint ?? "", '^/(boot|efi|boot/efi[0-9]*)$') then "esp" else "")) == "esp"

# Calls of the functions in initramfs/stack.sh.
let stack = [
  ["array", name, config.arrays[name].uuid, config.arrays[name].device]
    + [layer.device for layer in layers where layer.content.type == "mdraid" && layer.content.name == name]
  for name in arrays
] + [
  ["volume", layer.content.name, layer.device, "--allow-discards" where layer.content.discard]
  for layer in layers where layer.content.type == "luks"
] + [
  ["group", name] + [part for part, volume in config.volumeGroups[name].volumes where volume.type != "thin-pool"]
  for name in groups
]

when config.boot.enable {
  assert !config.zfsRoot.enable, "`boot.enable` and `zfsRoot.enable` each describe the system disks; set one"
  assert len(roots) > 0, "`boot.enable` needs a file system or subvolume with `mountpoint = \"/\"`"
}

when config.boot.enable && !config.zfsRoot.enable && len(roots) > 0 {
  let root = roots[0]
  let subvolume = [slice(option, 7, len(option)) for option in root.options where startsWith(option, "subvol=")]?.[0] ?? "/"

  boot.settings {
    encryption = if config.boot.encrypted then "luks" else "none"
    members = join([layer.device for layer in layers where onHardware(layer)], " ")
    esps = join([layer.device for layer in layers where isEsp(layer)], " ")
    stack = join([shell.command(words) for words in stack], "; ")
    root_device = root.device
    root_format = root.format
    root_options = join(root.options, ",")
    resume_device = join([layer.device for layer in layers where layer.content.type == "swap" && layer.content.resume], " ")
    generations = "5"
    needs = join([
      "bin/cryptsetup",
      "bin/dropbear",
      "bin/mdadm" where len(arrays) > 0,
      "bin/lvm" where len(groups) > 0,
      "bin/btrfs" where root.format == "btrfs",
    ], " ")
  }

  # Otherwise an apply would make an empty root, and have the next boot take it.
  system.preconditions.root {
    test = "[ \"$(findmnt -n -o UUID /)\" = \"$(blkid -p -o value -s UUID ${quote(root.device)})\" ] &&"
      + " [ \"$(findmnt -n -o FSROOT /)\" = ${quote(subvolume)} ]"
    message = "the host runs from another root than the declared one; only `install` makes a root, and it wipes the system disks"
  }
}
