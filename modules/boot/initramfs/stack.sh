# What lies on the system disks of `boot.enable`. In boot.conf, $stack calls `array`, `volume` and `group` for each
# such thing, in any order. Each does nothing until its devices are there, and starts without some only if $partial.
# shellcheck shell=sh disable=SC2154

# array NAME UUID DEVICE MEMBER...: never forced. udev leaves one inactive while it lacks a member.
array() {
  name=$1 uuid=$2 node=$(readlink -f "$3")
  shift 3
  case $(cat "/sys/class/block/${node##*/}/size" 2>/dev/null) in '' | 0) ;; *) return 0 ;; esac
  for member in "$@"; do
    shift
    if [ -b "$member" ]; then set -- "$@" "$member"; elif [ -z "$partial" ]; then return 0; fi
  done
  for member in "$@"; do
    node=$(readlink -f "$member")
    for holder in "/sys/class/block/${node##*/}"/holders/md*; do
      if grep -qsx inactive "$holder/md/array_state"; then mdadm --quiet --stop "/dev/${holder##*/}"; fi
    done
  done
  [ $# = 0 ] || mdadm --assemble "/dev/md/$name" --run --uuid="$uuid" "$@"
}

# volume NAME DEVICE [FLAG]: one try for each passphrase.
volume() {
  if [ -b "/dev/mapper/$1" ]; then
    outcome=0
  elif [ -b "$2" ] && [ -n "${passphrase:-}" ] && [ "$outcome" != 2 ]; then
    case " $tried " in *" $1 "*) return 0 ;; esac
    tried="$tried $1"
    printf %s "$passphrase" | cryptsetup open ${3:+"$3"} --key-file - "$2" "$1"
    case $? in
    0) outcome=0 ;;
    2) [ "$outcome" = 0 ] || outcome=2 ;;
    esac
  fi
}

# group NAME VOLUME...
group() {
  name=$1 mode=complete
  shift
  [ -z "$partial" ] || mode=degraded
  for each in "$@"; do
    [ ! -b "/dev/$name/$each" ] || continue
    lvm vgchange --quiet --sysinit --activate y --activationmode $mode "$name" >&2
    return
  done
}

devices() {
  udevadm settle
  ls /dev/mapper /dev/disk/by-id 2>/dev/null
}

# Starts a thing without a member only once nothing whole is left to start, since that member may lie on it.
attach_disks() {
  partial='' tried='' outcome=1 before=$(devices)
  while :; do
    eval "$stack"
    [ $outcome != 2 ] || return 0
    after=$(devices)
    if [ "$after" != "$before" ]; then partial=''; elif [ -z "$partial" ]; then partial=yes; else return 0; fi
    before=$after
  done
}

# open_disks: with $passphrase. Fails with 2 if it is wrong. One volume that opens is enough to try for.
open_disks() {
  [ -n "$passphrase" ] || return 2
  attach_disks
  return $outcome
}
