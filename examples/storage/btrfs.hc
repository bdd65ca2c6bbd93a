# btrfs with its top level and three subvolumes mounted, one with a swap file, and one that shows only inside its parent.
disks.tree { device = "/dev/disk/by-id/virtio-btrfs", content { type = "btrfs", name = "tree" } }
btrfs.tree {
  mountpoint = "/srv/btrfs/top"
  options = ["compress=zstd"]
  subvolumes {
    homes.mountpoint = "/srv/btrfs/homes"
    "homes/ada" {}
    swap { mountpoint = "/srv/btrfs/swap", swap = 20MiB }
    "more/cache" { mountpoint = "/srv/btrfs/cache", options = ["noatime"] }
  }
}
