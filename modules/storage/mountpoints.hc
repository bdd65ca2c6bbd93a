# On an installed host, nothing can write to the mountpoint of a dataset or file system that is not mounted.

import "places.hc" as places

let mountsAtBoot(name: string) = (config.datasets[name].properties?.canmount ?? true) in [true, "on"]

## On an installed host, where a dataset or a file system with data is to be mounted.
computed option storage.dataMountpoints: list<string> = if !config.zfsRoot.enable && !config.boot.enable then [] else sort(unique(
  [
    places.placeOf(name) for name, dataset in config.datasets
    where dataset.volume == null && startsWith(places.placeOf(name), "/") && mountsAtBoot(name)
  ] + [mount.place for mount in config.storage.mounts where !mount.system && !("noauto" in mount.options)]
))

let program = "/usr/libexec/hostc/guard-mountpoints"

when config.zfsRoot.enable || config.boot.enable {
  system.files {
    "${program}" { text = read("guard-mountpoints.sh"), mode = "0755" }
    "/etc/hostc/mountpoints" {
      text = join(["${place}\n" for place in config.storage.dataMountpoints], "")
      tasks = ["guard-mountpoints"]
    }
  }
  tasks.guard-mountpoints {
    description = "keep programs from writing to mountpoints that have nothing mounted"
    stage = "files"
    unless = "[ -x ${program} ] && ${program} check"
    run = "${program} apply"
  }
  systemd.services.hostc-mountpoints {
    description = "Keep programs from writing to mountpoints that have nothing mounted"
    command = [program, "apply"]
    after = ["local-fs.target", "zfs-mount.service"]
    before = ["sysinit.target", "systemd-tmpfiles-setup.service"]
    wantedBy = ["sysinit.target"]
    restartOnChange = false
    unit.DefaultDependencies = false
    service { Type = "oneshot", RemainAfterExit = true }
  }
}
