# Disks and their partitions. Each file in content/ lowers one kind of entry of `storage.layers`.

import "ids.hc" as ids

## What a partition, a whole disk or an encrypted volume holds.
type DiskContent =
  FilesystemContent | SwapContent | LuksContent | ZfsContent | MdraidContent | LvmContent | BtrfsContent

## A GPT partition.
type DiskPartition = {
  ## A size, rounded up to whole MiB, or a share of the disk. `100%` is what the others leave, and lies last.
  size: size | percent,
  ## `esp`, `bios` or a GPT type GUID; by default it follows from the content.
  type: string?,
  ## The GPT name, of at most 36 characters.
  label: string = key,
  ## What it holds; by default it is left empty.
  content: DiskContent?,
}

let mountsRoot(content: DiskContent?) = content != null && content.type == "filesystem" && content.mountpoint == "/"
let holdsRoot(content: DiskContent?) =
  mountsRoot(content) || (content != null && content.type == "luks" && mountsRoot(content.content))

## Disks by a name of your choice. One is formatted only while it carries no signature at all.
option disks: map<{
  ## The disk's path, best under /dev/disk/by-id.
  device: path,
  ## Stands for this piece of hardware in the ids on it. When `device` gets a new name, set this to the old one.
  id: string = self.device,
  ## The partitions, in their order on the disk.
  partitions: map<DiskPartition>,
  ## What the whole disk holds, in place of `partitions`. For `zfs`, that is one partition named `data`.
  content: DiskContent?,
  ## The system boots from it, so only `install` makes it.
  system: bool = holdsRoot(self.content) || any([holdsRoot(partition.content) for partition in values(self.partitions)]),
  ## The id of the partition table, from which the ids of everything on the disk derive.
  guid: string('^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$') = ids.diskGuid(config.host.stem, key, self.id),
  ## Computed: the partitions' ids, in source order.
  table: list<{
    ## The partition's key.
    name: string,
    ## Its name under /dev/disk/by-partuuid.
    uuid: string,
  }> = [
    { name = name, uuid = ids.derive(self.guid, "partition/${name}") }
    for name in (if self.content?.type == "zfs" then ["data"] else keys(self.partitions))
  ],
}>

## A block device, and what it holds.
type StorageLayer = {
  ## The disk that it lies on.
  disk: string,
  ## The partition that it lies on, if any.
  partition: string?,
  ## The path of the option that holds `content`.
  origin: list<string>,
  ## The device's stable path.
  device: string,
  ## The id that its content is given.
  uuid: string,
  ## It lies on a system disk.
  system: bool,
  ## It appears at boot without anybody's help.
  automatic: bool,
  ## What it holds.
  content: DiskContent,
}

let onDisk(name: string, content: DiskContent?) =
  if content == null || content.type == "zfs" then []
  else [{
    disk = name, partition = null, origin = ["disks", name, "content"], device = config.disks[name].device,
    uuid = ids.derive(config.disks[name].guid, "content"), system = config.disks[name].system, automatic = true,
    content = content,
  }]

let onPartition(name: string, partition: string, uuid: string, origin: list<string>, content: DiskContent?) =
  if content == null then []
  else [{
    disk = name, partition = partition, origin = origin, device = "/dev/disk/by-partuuid/${uuid}",
    uuid = ids.derive(uuid, "content"), system = config.disks[name].system, automatic = true, content = content,
  }]

let onPartitions(name: string) = flatten([
  if config.disks[name].content?.type == "zfs" then
    onPartition(name, entry.name, entry.uuid, ["disks", name, "content"], config.disks[name].content)
  else
    onPartition(name, entry.name, entry.uuid, ["disks", name, "partitions", entry.name, "content"],
      config.disks[name].partitions[entry.name].content)
  for entry in config.disks[name].table
])

let inVolume(outer: StorageLayer, volume: string, opens: bool, content: DiskContent?) =
  if content == null then []
  else [{
    disk = outer.disk, partition = outer.partition, origin = outer.origin + ["content"],
    device = "/dev/mapper/${volume}", uuid = ids.derive(outer.uuid, "content"), system = outer.system,
    automatic = outer.automatic && (opens || outer.system), content = content,
  }]

let inside(layers: list<StorageLayer>) = flatten([
  if layer.content.type == "luks" then inVolume(layer, layer.content.name, layer.content.storeKey, layer.content.content)
  else []
  for layer in layers
])

let outermost = flatten([onDisk(name, disk.content) + onPartitions(name) for name, disk in config.disks])

## Computed: every block device with content, each after the one that it lies on.
option storage.layers: list<StorageLayer> = outermost + inside(outermost) + inside(inside(outermost))

for name, disk in config.disks {
  when len(disk.table) > 0 { system.keptPackages = ["fdisk"] }
  when disk.system && !config.zfsRoot.enable {
    system.deferred."disk ${name}" {
      kind = "disk"
      reason = "it is a system disk, and installing without `zfsRoot` is not supported yet"
    }
  }
}
