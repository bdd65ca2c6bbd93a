# The mount units of file systems on block devices.

import "names.hc" as names

## Where each file system, or each btrfs subvolume, is mounted.
computed option storage.mounts: list<{
  ## The mountpoint.
  place: path,
  ## The device's stable path.
  device: string,
  ## The kind of file system.
  format: string,
  ## Mount options.
  options: list<string>,
  ## It lies on a system disk.
  system: bool = false,
  ## Its device appears at boot without anybody's help.
  automatic: bool,
  ## What messages call it.
  what: string,
  ## The path of the option that has its `mountpoint`.
  origin: list<string>,
}>

let places = [mount.place for mount in config.storage.mounts]
let datasetMountpoints = [dataset.mountpoint ?? "none" for dataset in values(config.datasets)]

for i, mount in config.storage.mounts {
  # The generator reports a mountpoint that is used twice, and the initramfs mounts the root.
  when indexOf(places, mount.place) == i && !(mount.place in config.tmpfs) && mount.place != "/"
    && (!mount.system || config.zfsRoot.enable || config.boot.enable) {
    systemd.mounts."${mount.place}" {
      what = mount.device
      type = mount.format
      options = unique(mount.options + ["nofail"])
      when !mount.automatic && !("noauto" in mount.options) { wantedBy = ["${unitPath(mount.device)}.device"] }
      # `nofail` drops this order, and services would then write beneath the mountpoint. Nothing needs an ESP.
      when mount.automatic && !(mount.system && mount.format == "vfat") { before = ["local-fs.target"] }
      when any([names.isBeneath(mount.place, other) for other in datasetMountpoints]) {
        after = ["zfs-mount.service"]
      } else when any([names.isBeneath(other, mount.place) for other in datasetMountpoints]) {
        before = ["zfs-mount.service"]
      }
    }
  }
}
