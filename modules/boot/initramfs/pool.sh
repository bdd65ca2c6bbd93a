# The pool on the system disks. In boot.conf, $volumes is NAME:PARTITION:FLAG for each LUKS volume.
# shellcheck shell=sh disable=SC2154

# Forced, because a rescue system that did not export the pool must not lock anyone out, and only
# this host's own partitions are looked at.
attach_disks() {
  modprobe zfs || return
  [ ! -d "/proc/spl/kstat/zfs/$pool" ] || return 0
  set --
  if [ "$encryption" = luks ]; then
    for volume in $volumes; do set -- "$@" "/dev/mapper/${volume%%:*}"; done
  else
    # shellcheck disable=SC2086
    set -- $members
  fi
  for device in "$@"; do
    shift
    if [ -b "$device" ]; then set -- "$@" -d "$device"; fi
  done
  [ $# != 0 ] && zpool import -f -N -o cachefile=none "$@" "$pool"
}

# open_disks: with $passphrase. Fails with 2 if it is wrong. One disk that opens is enough to try for.
open_disks() {
  if [ "$encryption" = native ]; then
    attach_disks || return 1
    [ "$(zfs list -H -o keystatus "$pool")" != available ] || return 0
    printf %s "$passphrase" | zfs load-key -L prompt "$pool" || return 2
    return
  fi
  outcome=1
  for volume in $volumes; do
    name=${volume%%:*} flag=${volume##*:} device=${volume#*:}
    device=${device%:*}
    if [ -b "/dev/mapper/$name" ]; then
      outcome=0
    elif [ -b "$device" ]; then
      # shellcheck disable=SC2086
      printf %s "$passphrase" | cryptsetup open $flag --key-file - "$device" "$name"
      case $? in
      0) outcome=0 ;;
      2) [ $outcome = 0 ] || outcome=2 ;;
      esac
    fi
  done
  return $outcome
}
