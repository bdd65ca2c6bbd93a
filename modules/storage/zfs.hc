# ZFS itself, on any host that has a pool.

import "pools.hc" as pools

when any([!pools.isAdopted(name) for name in keys(config.pools)]) {
  apt.components = ["contrib"]
  system.keptPackages = ["zfs-dkms", "zfsutils-linux", "zfs-zed"]

  # A generation of `zfsRoot` comes with its module.
  when !config.zfsRoot.enable {
    tasks.zfs-module {
      description = "build and load the ZFS module"
      stage = "storage"
      needs = "running"
      unless = "test -d /sys/module/zfs"
      run = read("load-module.sh")
    }
  }
}
