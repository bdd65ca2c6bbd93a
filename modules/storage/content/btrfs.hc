# btrfs with subvolumes, on one device or several.

import "../ids.hc" as ids

## A device of a btrfs file system.
type BtrfsContent = {
  ## Selects this kind of content.
  type: "btrfs",
  ## The file system, which `btrfs` must declare.
  name: string,
}

## btrfs file systems by name, which is also their label.
option btrfs: map<{
  ## How the devices share the data; several need it. Metadata is kept twice, or as often as the data.
  profile: ("single" | "raid0" | "raid1" | "raid1c3" | "raid1c4" | "raid10")?,
  ## Where its top level is mounted.
  mountpoint: path?,
  ## Options for all of its mounts. btrfs takes most, such as `compress`, from whichever comes first.
  options: list<string>,
  ## More arguments for `mkfs.btrfs`.
  formatArgs: list<string>,
  ## Subvolumes by their path from the top level. One that leaves the config is never deleted.
  subvolumes: map<{
    ## Where it is mounted; by default it shows only within its parent.
    mountpoint: path?,
    ## More options for this mount, such as "noatime".
    options: list<string>,
    ## The size of a file `swapfile` in it, which is used as swap. The subvolume can then have no snapshots.
    swap: size?,
  }>,
  ## Its id. After renaming it, set this to what it was before.
  uuid: Uuid = ids.derive("btrfs/${config.host.firstStem}", key),
}>

for name, filesystem in config.btrfs {
  system.keptPackages = ["btrfs-progs"]
  let layers = [layer for layer in config.storage.layers where layer.content.type == "btrfs" && layer.content.name == name]
  let automatic = all([layer.automatic for layer in layers])
  let mount(what: string, origin: list<string>, place: path?, options: list<string>) = [
    {
      place = place,
      device = "/dev/disk/by-uuid/${filesystem.uuid}",
      format = "btrfs",
      options = filesystem.options + options,
      automatic = automatic,
      what = what,
      origin = origin,
      system = "btrfs/${name}" in config.storage.system,
    } where place != null,
  ]
  storage.mounts = mount("btrfs ${name}", ["btrfs", name], filesystem.mountpoint, ["subvolid=5"]) + flatten([
    mount("subvolume ${path} of ${name}", ["btrfs", name, "subvolumes", path], subvolume.mountpoint,
      subvolume.options + ["subvol=/${path}"])
    for path, subvolume in filesystem.subvolumes
  ])

  for path, subvolume in filesystem.subvolumes where subvolume.swap != null {
    assert subvolume.mountpoint != null, "the subvolume ${path} needs a `mountpoint` for its swap file"
    assert subvolume.swap >= 1MiB, "a swap file has at least 1MiB"
    assert len(layers) == 1, "btrfs ${name} has several devices, and so can hold no swap file"
    let file = "${if subvolume.mountpoint == "/" then "" else subvolume.mountpoint ?? ""}/swapfile"
    system.alwaysShown = ["swap-file-${ids.slug(file)}"]
    tasks."swap-file-${ids.slug(file)}" {
      description = "make ${file}"
      stage = "files"
      unless = "test -e ${quote(file)}"
      # It waits for a file system that is deferred.
      verify = false
      run = "mountpoint -q ${quote(dirname(file))} || exit 0\nrm -f ${quote("${file}.new")}\n"
        + "btrfs filesystem mkswapfile --size ${subvolume.swap} ${quote("${file}.new")}\n"
        + "mv ${quote("${file}.new")} ${quote(file)}"
    }
    systemd.swaps."${file}" { options = ["nofail"], unit.ConditionPathExists = unitText(file) }
  }
}
