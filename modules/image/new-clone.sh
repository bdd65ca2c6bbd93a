#!/bin/sh
# new-clone identity HOST_KEY INITRAMFS_KEY POOL   makes the keys that are missing, and a new id for the pool
# new-clone grow [PARTITION FORMAT PLACE]...       fills each disk
set -eu
PATH=/usr/sbin:/usr/bin:/sbin:/bin

make_key() {
  [ ! -e "$1" ] || return 0
  mkdir -p "${1%/*}"
  rm -f "$1.new" "$1.new.pub"
  ssh-keygen -q -t ed25519 -N '' -C '' -f "$1.new"
  sync "$1.new" "$1.new.pub"
  mv "$1.new.pub" "$1.pub"
  mv "$1.new" "$1"
}

# growpart exits with 1 when there is no room. What lies on the partition follows even then, after a power cut.
grow() {
  [ -b "$1" ] || return 0
  node=$(readlink -f "$1")
  entry=$(readlink -f "/sys/class/block/${node##*/}")
  disk=${entry%/*}
  growpart "/dev/${disk##*/}" "$(cat "$entry/partition")" || [ $? = 1 ]
  udevadm settle
  case $2 in
  zfs) zpool online -e "$3" "$1" ;;
  ext4) resize2fs "$1" ;;
  xfs) xfs_growfs "$3" ;;
  btrfs)
    id=$(btrfs filesystem show "$3" | sed -n "s|^[[:space:]]*devid *\([0-9]*\) .* path $node\$|\1|p")
    [ -z "$id" ] || btrfs filesystem resize "$id:max" "$3"
    ;;
  esac
}

action=$1
shift
case $action in
identity)
  # A degraded pool keeps its id, and that must not keep sshd from its key.
  if [ ! -e "$1" ] && [ -n "$3" ]; then zpool reguid "$3" || :; fi
  make_key "$2"
  make_key "$1"
  ;;
grow)
  while [ $# -ge 3 ]; do
    grow "$1" "$2" "$3"
    shift 3
  done
  ;;
esac
