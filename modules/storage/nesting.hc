# What lies on what. Disks, arrays and volume groups offer block devices, and LUKS volumes nest inside those.
# Each file in content/ lowers one kind of entry of `storage.layers`.

import "ids.hc" as ids

## What a partition, a whole disk, an array, a logical volume or an encrypted volume holds.
type DiskContent =
  FilesystemContent | SwapContent | LuksContent | ZfsContent | MdraidContent | LvmContent | BtrfsContent

## A block device, and what it holds.
type StorageLayer = {
  ## The disk, array or volume group that it lies on.
  disk: string,
  ## The partition or logical volume that it lies on, if any.
  partition: string?,
  ## The path of the option that holds `content`.
  origin: list<string>,
  ## The device's stable path.
  device: string,
  ## The id that its content is given.
  uuid: string,
  ## It lies on a system disk, or on an array or group that the system needs.
  system: bool,
  ## It appears at boot without anybody's help.
  automatic: bool,
  ## What it holds.
  content: DiskContent,
}

let layerOf(origin: list<string>, partition: string?, device: string, id: string, system: bool, content: DiskContent?) =
  if content == null then []
  else [{
    disk = origin[1],
    partition = partition,
    origin = origin,
    device = device,
    uuid = ids.derive(id, "content"),
    system = system,
    automatic = true,
    content = content,
  }]

let onDisk(name: string) =
  if config.disks[name].content?.type == "zfs" then []
  else layerOf(["disks", name, "content"], null, config.disks[name].device, config.disks[name].guid,
    config.disks[name].system, config.disks[name].content)

let onPartitions(name: string) = flatten([
  if config.disks[name].content?.type == "zfs" then
    layerOf(["disks", name, "content"], entry.name, "/dev/disk/by-partuuid/${entry.uuid}", entry.uuid,
      config.disks[name].system, config.disks[name].content)
    else
    layerOf(["disks", name, "partitions", entry.name, "content"], entry.name, "/dev/disk/by-partuuid/${entry.uuid}",
      if config.disks[name].scheme == "gpt" then entry.uuid else "${entry.uuid}/${entry.name}",
      config.disks[name].system, config.disks[name].partitions[entry.name].content)
  for entry in config.disks[name].table
])

let inVolume(outer: StorageLayer, volume: string, opens: bool, content: DiskContent?) =
  if content == null then []
  else [{
    disk = outer.disk,
    partition = outer.partition,
    origin = outer.origin + ["content"],
    device = "/dev/mapper/${volume}",
    uuid = ids.derive(outer.uuid, "content"),
    system = outer.system,
    automatic = outer.automatic && (opens || outer.system),
    content = content,
  }]

let inside(layers: list<StorageLayer>) = flatten([
  if layer.content.type == "luks" then inVolume(layer, layer.content.name, layer.content.storeKey, layer.content.content)
    else []
  for layer in layers
])

let outermost = flatten(
  [onDisk(name) + onPartitions(name) for name in keys(config.disks)]
  + [
    layerOf(["arrays", name, "content"], null, array.device, array.uuid, "arrays/${name}" in config.storage.system, array.content)
    for name, array in config.arrays
  ]
  + [
    layerOf(["volumeGroups", name, "volumes", part, "content"], part, "/dev/${name}/${part}",
      "volume/${config.host.stem}/${name}/${part}", "volumeGroups/${name}" in config.storage.system, volume.content)
    for name, group in config.volumeGroups for part, volume in group.volumes
  ]
)

# So far, `automatic` knows only of the LUKS volumes on the layer's own disk, array or group.
let nested = outermost + inside(outermost) + inside(inside(outermost))

let gives(layer: StorageLayer) =
  if layer.content.type == "mdraid" then ["arrays/${layer.content.name}"]
  else if layer.content.type == "lvm" then ["volumeGroups/${layer.content.group}"]
  else []

let onArrays(held: list<string>) = held + [
  "disks/${name}"
  for name, disk in config.disks for other, array in config.arrays
  where disk.device == array.device && "arrays/${other}" in held
]

let liesOn(layer: StorageLayer, held: list<string>) = "${layer.origin[0]}/${layer.disk}" in held

let spread(held: list<string>) =
  onArrays(flatten([gives(layer) for layer in nested where !layer.automatic || liesOn(layer, held)]))

# What waits, three arrays or groups deep, for a volume that is opened by hand.
let held = spread(spread(spread([])))

## Computed: every block device with content.
option storage.layers: list<StorageLayer> =
  if len(config.arrays) + len(config.volumeGroups) == 0 then nested
  else [
    {
      disk = layer.disk,
      partition = layer.partition,
      origin = layer.origin,
      device = layer.device,
      uuid = layer.uuid,
      system = layer.system,
      automatic = layer.automatic && !liesOn(layer, held),
      content = layer.content,
    }
    for layer in nested
  ]
