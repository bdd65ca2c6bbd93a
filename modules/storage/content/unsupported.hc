# Kinds of content whose names are taken. `check` refuses them as not supported yet.

## A member of an mdadm array. Not supported yet.
type MdraidContent = {
  ## Selects this kind of content.
  type: "mdraid",
  ## The array.
  name: string?,
}

## A physical volume of LVM. Not supported yet.
type LvmContent = {
  ## Selects this kind of content.
  type: "lvm",
  ## The volume group.
  group: string?,
}

## btrfs with subvolumes or on several devices. Not supported yet; `filesystem` makes a plain one.
type BtrfsContent = {
  ## Selects this kind of content.
  type: "btrfs",
  ## Where its top level is mounted.
  mountpoint: path?,
}
