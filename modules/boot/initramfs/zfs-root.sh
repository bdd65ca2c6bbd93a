# Makes the root of this boot from a generation's snapshot, and mounts it.
# shellcheck shell=sh disable=SC2154

# The parts of a lasting root that belong to a generation. All else in it is data.
system_paths='usr etc boot var/lib/dpkg var/lib/apt var/lib/dkms var/lib/ucf var/lib/hostc var/cache/debconf
  var/lib/systemd/deb-systemd-helper-enabled'

property() { zfs get -H -o value -s local "$1" "$2" 2>/dev/null; }

# The ESP of a disk that was away may name a generation that is gone. The newest then stands in.
find_snapshot() {
  snapshots=$(zfs list -H -t snapshot -o name -s creation -r "$pool/system" | grep '@gen-[0-9]*$') || return
  snapshot=$(echo "$snapshots" | grep "@gen-$generation\$") || snapshot=$(echo "$snapshots" | tail -n 1)
  generation=${snapshot##*@gen-}
}

# The last root that came up stays as `previous`. One that was a lasting root holds data, and stays for good.
retire_root() {
  case $(property hostc:use "$root") in
  lasting) zfs rename "$root" "$pool/system/kept-$(date +%Y%m%d-%H%M%S)" ;;
  booted)
    zfs destroy -r "$pool/system/previous" 2>/dev/null
    zfs rename "$root" "$pool/system/previous"
    ;;
  *) zfs destroy "$root" ;;
  esac || zfs rename "$root" "$pool/system/kept-$(date +%Y%m%d-%H%M%S)"
}

# Copies a generation's system into a lasting root, with the generation's own rsync. A copy that is cut
# short is done again at the next boot, since the property changes last.
switch_system() {
  echo "hostc: switching the system to generation $generation"
  zfs snapshot "$root@before-$(date +%Y%m%d-%H%M%S)" &&
    zfs set hostc:generation=none "$root" &&
    mkdir /generation &&
    mount -t zfs -o ro "$snapshot" /generation &&
    mount -o bind "$rootmnt" /generation/mnt || return
  for path in $system_paths; do
    if [ -d "/generation/$path" ]; then
      chroot /generation rsync -aHAXx --numeric-ids --delete --mkpath "/$path/" "/mnt/$path/" || return
    fi
  done
  umount /generation/mnt /generation
  zfs set "hostc:generation=$generation" "$root"
}

# A generation from before impermanence was turned on gets back the root that has its data.
recall_root() {
  kept=$(zfs get -H -d 1 -t filesystem -s local -o name,value hostc:use "$pool/system" | grep '/kept-.*lasting$' | tail -n 1 | cut -f 1)
  [ -n "$kept" ] || return 0
  if zfs list "$root" >/dev/null 2>&1; then retire_root; fi
  zfs rename "$kept" "$root"
}

prepare_root() {
  root=$pool/system/root
  if [ "$impermanent" != true ] && [ "$(property hostc:use "$root")" != lasting ]; then recall_root; fi
  find_snapshot || return
  if [ "$impermanent" != true ] && [ "$(property hostc:use "$root")" = lasting ]; then
    mount -t zfs "$root" "$rootmnt" || return
    [ "$(property hostc:generation "$root")" = "$generation" ] || switch_system
    return
  fi
  if zfs list "$root" >/dev/null 2>&1; then retire_root && find_snapshot; fi
  if [ "$impermanent" = true ]; then use=fresh; else use=lasting; fi
  zfs clone -o mountpoint=legacy -o hostc:use=$use -o "hostc:generation=$generation" "$snapshot" "$root" &&
    mount -t zfs "$root" "$rootmnt"
}

# The generations of a sealed image have no machine id. Each clone makes one, and keeps it outside them.
give_identity() {
  [ ! -s "$rootmnt/etc/machine-id" ] || return 0
  id=$(property hostc:machine-id "$pool/system")
  if [ ${#id} != 32 ]; then
    id=$(tr -d - </proc/sys/kernel/random/uuid)
    zfs set "hostc:machine-id=$id" "$pool/system"
  fi
  echo "$id" >"$rootmnt/etc/machine-id"
}

open_root() {
  modprobe zfs || panic "hostc: the ZFS module does not load; Secure Boot has to be off"
  case $encryption in
  luks) until await_unlock && attach_disks; do echo "hostc: the pool cannot be imported from the disks that opened"; done ;;
  *) until attach_disks; do sleep 5; done ;;
  esac
  if [ "$encryption" = native ]; then await_unlock; fi
  prepare_root || panic "hostc: generation $generation cannot be made the root"
  give_identity
}
