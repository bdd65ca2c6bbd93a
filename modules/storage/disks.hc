# Disks and their partitions.

import "ids.hc" as ids

## An id in lower case.
type Uuid = string('^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$')

## A partition.
type DiskPartition = {
  ## A size, rounded up to whole MiB, or a share of the disk. `100%` is what the others leave, and lies last.
  size: size | percent,
  ## With `100%`: how much stays free at the end of the disk.
  leave: size = 0B,
  ## `esp`, `bios`, a GPT type GUID, or two hexadecimal digits in an MBR; by default it follows from the content.
  type: string?,
  ## The GPT name, of at most 36 characters.
  label: string = key,
  ## What it holds; by default it is left empty.
  content: DiskContent?,
}

let mountsRoot(content: DiskContent?) = content != null && content.type == "filesystem" && content.mountpoint == "/"
let holdsRoot(content: DiskContent?) =
  mountsRoot(content) || (content != null && content.type == "luks" && mountsRoot(content.content))

let inOrder(partitions: map<DiskPartition>) =
  [name for name, partition in partitions where partition.size != 100%]
  + [name for name, partition in partitions where partition.size == 100%]

## Disks by a name of your choice. One is formatted only while it carries no signature at all.
option disks: map<{
  ## The disk's path, best under /dev/disk/by-id.
  device: path,
  ## It is in use outside hostc. It is only named, so that no other entry can take it.
  adopted: bool = false,
  ## Stands for this piece of hardware in the ids on it. When `device` gets a new name, set this to the old one.
  id: string = self.device,
  ## The kind of partition table. An MBR holds four partitions, and 2 TiB.
  scheme: "gpt" | "mbr" = "gpt",
  ## The partitions, in their order on the disk.
  partitions: map<DiskPartition>,
  ## What the whole disk holds, in place of `partitions`. For `zfs`, that is one partition named `data`.
  content: DiskContent?,
  ## The system boots from it, so only `install` makes it.
  system: bool = "disks/${key}" in config.storage.system || holdsRoot(self.content)
    || any([holdsRoot(partition.content) for partition in values(self.partitions)]),
  ## The id of the partition table, from which the ids of everything on the disk derive.
  guid: Uuid = ids.diskGuid(config.host.firstStem, key, self.id),
  ## The partitions' ids, in source order.
  computed table: list<{
    ## The partition's key.
    name: string,
    ## Its name under /dev/disk/by-partuuid.
    uuid: string,
  }> = [
    {
      name = name,
      uuid =
        if self.scheme == "gpt" then ids.derive(self.guid, "partition/${name}")
        else "${slice(self.guid, 28, 36)}-0${max(1, 1 + indexOf(inOrder(self.partitions), name))}",
    }
    for name in (if self.content?.type == "zfs" then ["data"] else keys(self.partitions))
  ],
}>

for name, disk in config.disks {
  when len(disk.table) > 0 { system.keptPackages = ["fdisk"] }
  when disk.system && !config.zfsRoot.enable && !config.boot.enable {
    system.deferred."disk ${name}" {
      kind = "disk"
      reason = "it is a system disk, which `install` makes once `boot.enable` is set"
    }
  }
}
