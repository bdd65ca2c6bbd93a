# mdadm arrays. They belong to no host name, so udev assembles them with no line in mdadm.conf.

import "../ids.hc" as ids

## A member of an array.
type MdraidContent = {
  ## Selects this kind of content.
  type: "mdraid",
  ## The array, which `arrays` must declare.
  name: string,
}

## mdadm arrays by name. To partition one, give its `device` to an entry of `disks`.
option arrays: map<{
  ## How the members share the data.
  level: "raid0" | "raid1" | "raid5" | "raid6" | "raid10",
  ## The superblock's format. With "1.0" it lies at the end, so firmware can read a raid1 member as if it were plain.
  metadata: "1.0" | "1.1" | "1.2" = "1.2",
  ## More arguments for `mdadm --create`.
  formatArgs: list<string>,
  ## What the array holds; by default it is left empty.
  content: DiskContent?,
  ## Its id. After renaming the array, set this to what it was before.
  uuid: Uuid = ids.derive("array/${config.host.firstStem}", key),
  ## Its stable path.
  computed device: path = "/dev/disk/by-id/md-uuid-"
    + join([slice(replace(self.uuid, "-", ""), 8 * i, 8 * i + 8) for i in range(0, 4)], ":"),
}>

when len(config.arrays) > 0 { system.keptPackages = ["mdadm"] }

# mdadm's own rule gives a partition this name only once it holds a file system. This runs right after that rule.
when any([disk.device == array.device for array in values(config.arrays) for disk in values(config.disks)]) {
  for root in ["", "/usr/libexec/hostc/initramfs" where config.boot.enable] {
    system.files."${root}/etc/udev/rules.d/63-md-raid-hostc.rules".text =
      'KERNEL=="md*", ENV{ID_PART_ENTRY_UUID}=="?*", SYMLINK+="disk/by-partuuid/$env{ID_PART_ENTRY_UUID}"' + "\n"
  }
}
