# One passphrase for the root, /var, and swap to hibernate into. It boots under UEFI and under a BIOS.

boot.enable = true

disks.main {
  device = "/dev/disk/by-id/virtio-main"
  partitions.bios { size = 1MiB, type = "bios" }
  partitions.esp { size = 512MiB, content { type = "filesystem", format = "vfat", mountpoint = "/boot/efi" } }
  partitions.system {
    size = 100%
    content { type = "luks", name = "system", passphrase = secret("env:PASS"), content { type = "lvm", group = "system" } }
  }
}

volumeGroups.system.volumes {
  root { size = default 4GiB, content { type = "filesystem", mountpoint = "/" } }
  var { size = 1GiB, content { type = "filesystem", format = "xfs", mountpoint = "/var" } }
  swap { size = 2GiB, content { type = "swap", resume = true } }
}
