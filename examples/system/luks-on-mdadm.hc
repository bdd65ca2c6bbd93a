# An encrypted root on a mirror. Either disk boots alone.

boot.enable = true

for bay, esp in { a = "/boot/efi", b = "/boot/efi2" } {
  disks."${bay}" {
    device = default "/dev/disk/by-id/virtio-${bay}"
    partitions.esp { size = 512MiB, content { type = "filesystem", format = "vfat", mountpoint = esp } }
    partitions.root { size = 100%, content { type = "mdraid", name = "system" } }
  }
}

arrays.system {
  level = "raid1"
  content {
    type = "luks"
    name = "root"
    passphrase = secret("env:PASS")
    content { type = "filesystem", mountpoint = "/" }
  }
}
