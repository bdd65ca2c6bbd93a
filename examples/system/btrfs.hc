# Subvolumes of a btrfs that keeps two copies. Either disk boots alone.

boot.enable = true

for bay, esp in { a = "/boot/efi", b = "/boot/efi2" } {
  disks."${bay}" {
    device = default "/dev/disk/by-id/virtio-${bay}"
    partitions.esp { size = 512MiB, content { type = "filesystem", format = "vfat", mountpoint = esp } }
    partitions.root { size = 100%, content { type = "btrfs", name = "system" } }
  }
}

btrfs.system {
  profile = "raid1"
  options = ["noatime"]
  subvolumes { root.mountpoint = "/", home.mountpoint = "/home", log.mountpoint = "/var/log" }
}
