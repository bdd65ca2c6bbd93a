# What an installed system of `boot.enable` cannot boot without: whatever holds one of these places, down to the disks.

let places = '^/(|boot|boot/efi[0-9]*|efi|var|var/(lib|log|cache))$'
let isOwn(place: path?) = place != null && matches(place, places)

let opened(content: DiskContent?) = if content != null && content.type == "luks" then content.content else content

let feeds(content: DiskContent?, found: list<string>) = content != null && (
  (content.type == "filesystem" && isOwn(content.mountpoint))
  || (content.type == "swap" && content.resume)
  || (content.type == "mdraid" && "arrays/${content.name}" in found)
  || (content.type == "lvm" && "volumeGroups/${content.group}" in found)
  || (content.type == "btrfs" && "btrfs/${content.name}" in found)
)

let holders = [
  { name = "disks/${name}", contents = [disk.content] + [partition.content for partition in values(disk.partitions)] }
  for name, disk in config.disks
] + [{ name = "arrays/${name}", contents = [array.content] } for name, array in config.arrays] + [
  { name = "volumeGroups/${name}", contents = [volume.content for volume in values(group.volumes)] }
  for name, group in config.volumeGroups
]

let beneath(found: list<string>) = unique(found
  + [holder.name for holder in holders where any([feeds(opened(opened(content)), found) for content in holder.contents])]
  + [
    "arrays/${name}"
    for name, array in config.arrays for other, disk in config.disks
    where disk.device == array.device && "disks/${other}" in found
  ])

let filesystems = [
  "btrfs/${name}"
  for name, each in config.btrfs
  where isOwn(each.mountpoint) || any([isOwn(subvolume.mountpoint) for subvolume in values(each.subvolumes)])
]

# An array may be two steps down: from the disk that it is used as to itself, and on to its members.
let depth = 1 + 2 * len(config.arrays) + len(config.volumeGroups)

## Under `boot.enable`, what the system lies on, each as "disks/NAME", "arrays/NAME", "volumeGroups/NAME" or "btrfs/NAME".
computed option storage.system: list<string> =
  if config.boot.enable then fold(found = filesystems, beneath(found) for _ in range(0, depth)) else []
