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

let layerOf(origin: list<string>, partition: string?, device: string, id: string, system: bool, content: DiskContent?) = [
  {
    disk = origin[1],
    partition = partition,
    origin = origin,
    device = device,
    uuid = ids.derive(id, "content"),
    system = system,
    automatic = true,
    content = content,
  } where content != null,
]

# A whole disk in a pool has one partition, which holds the disk's content.
let onDisk(name: string) =
  let disk = config.disks[name] in
  let whole = ["disks", name, "content"] in
  let isInPool = disk.content?.type == "zfs" in
  (if isInPool then [] else layerOf(whole, null, disk.device, disk.guid, disk.system, disk.content)) + flatten([
    let device = "/dev/disk/by-partuuid/${entry.uuid}" in
    let id = if disk.scheme == "gpt" then entry.uuid else "${entry.uuid}/${entry.name}" in
    if isInPool then layerOf(whole, entry.name, device, entry.uuid, disk.system, disk.content)
      else layerOf(["disks", name, "partitions", entry.name, "content"], entry.name, device, id, disk.system, disk.partitions[entry.name].content)
    for entry in disk.table
  ])

let inside(layers: list<StorageLayer>) = [
  outer + {
    origin = outer.origin + ["content"],
    device = "/dev/mapper/${outer.content.name}",
    uuid = ids.derive(outer.uuid, "content"),
    automatic = outer.automatic && (outer.content.storeKey || outer.system),
    content = outer.content.content,
  }
  for outer in layers where outer.content.type == "luks" && outer.content.content != null
]

let outermost = flatten(
  [onDisk(name) for name in keys(config.disks)]
  + [
    layerOf(["arrays", name, "content"], null, array.device, array.uuid, "arrays/${name}" in config.storage.system, array.content)
    for name, array in config.arrays
  ]
  + [
    layerOf(["volumeGroups", name, "volumes", part, "content"], part, "/dev/${name}/${part}",
      "volume/${config.host.firstStem}/${name}/${part}", "volumeGroups/${name}" in config.storage.system, volume.content)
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

let depth = len(config.arrays) + len(config.volumeGroups)

# What waits, through any arrays and groups between them, for a volume that is opened by hand.
let held = fold(
  waiting: list<string> = [],
  onArrays(flatten([gives(layer) for layer in nested where !layer.automatic || liesOn(layer, waiting)]))
  for _ in range(0, depth)
)

## Every block device with content.
computed option storage.layers: list<StorageLayer> =
  if depth == 0 then nested else [layer + { automatic = layer.automatic && !liesOn(layer, held) } for layer in nested]
