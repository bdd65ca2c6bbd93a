# Mounts the root of `boot.enable`.
# shellcheck shell=sh disable=SC2154

# Before any file system is touched. If the swap holds a hibernated system, this does not return.
wake() {
  [ -b "$resume_device" ] && [ -z "${cold_start:-}" ] || return 0
  node=$(readlink -f "$resume_device")
  cat "/sys/class/block/${node##*/}/dev" >/sys/power/resume
}

mount_with() { mount -t "$root_format" -o "$1${root_options:+,$root_options}" "$root_device" "$rootmnt"; }

# e2fsck mends only what is safe to mend unasked, and a root that it gives up on is still tried.
mount_root() {
  [ -b "$root_device" ] && modprobe "$root_format" || return
  case $root_format in
  ext4) e2fsck -p "$root_device" ;;
  btrfs) btrfs device scan ;;
  esac
  mount_with rw || { [ "$root_format" = btrfs ] && mount_with rw,degraded; }
}

# It never gives up, so that dropbear stays for whoever has to mend the disks.
open_root() {
  while :; do
    if [ "$encryption" = luks ]; then await_unlock; else attach_disks; fi
    wake
    if mount_root; then return; fi
    echo "hostc: the root cannot be mounted from $root_device"
    sleep 5
  done
}
