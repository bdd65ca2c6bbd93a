# Makes the root of this boot from a generation's snapshot, and mounts it.
# shellcheck shell=sh disable=SC2154

# The parts of a lasting root that belong to a generation. All else in it is data.
system_paths='usr etc boot var/lib/dpkg var/lib/apt var/lib/dkms var/lib/ucf var/lib/hostc var/cache/debconf
  var/lib/systemd/deb-systemd-helper-enabled'

# shellcheck disable=SC1091
. /hostc/room && . /hostc/today

say() { echo "hostc: $*" | tee /dev/kmsg; }

has_dataset() { zfs list "$1" >/dev/null 2>&1; }

# A generation that has never come up is started twice, so that one power cut does not count against it.
count_try() {
  [ -n "${fallback:-}" ] || return 0
  case $(property hostc:tries "$pool/system") in
  "$generation:2")
    say "generation $generation has twice not come up; falling back to generation $fallback"
    echo "$generation" >/run/hostc/gave-up
    generation=$fallback
    tell_watcher booted
    ;;
  "$generation:1") zfs set "hostc:tries=$generation:2" "$pool/system" ;;
  *) zfs set "hostc:tries=$generation:1" "$pool/system" ;;
  esac
}

# The ESP of a disk that was away may name a generation that is gone. The newest then stands in.
find_snapshot() {
  snapshots=$(zfs list -H -t snapshot -o name -s creation -r "$pool/system" | grep '@gen-[0-9]*$') || return
  snapshot=$(echo "$snapshots" | grep "@gen-$generation\$") || snapshot=$(echo "$snapshots" | tail -n 1)
  generation=${snapshot##*@gen-}
}

# The boot files may be another generation's, and boot.conf with them.
read_root_kind() {
  [ "$generation" != "$files" ] && mkdir -p /generation && mount -t zfs -o ro "$snapshot" /generation || return 0
  # shellcheck disable=SC1091
  impermanent=$(. /generation/etc/hostc/boot.conf && echo "$impermanent")
  umount /generation
}

# So may the kernel, whose modules this root then need not have.
borrow_modules() {
  modules=usr/lib/modules/$(uname -r)
  [ ! -d "$rootmnt/$modules/kernel" ] || return 0
  mkdir -p /run/hostc/kernel "$rootmnt/$modules" &&
    mount -t zfs -o ro "$(echo "$snapshots" | grep "@gen-$files\$")" /run/hostc/kernel &&
    mount -o bind "/run/hostc/kernel/$modules" "$rootmnt/$modules"
}

# set_aside DATASET PREFIX: under a name that is free, whatever the clock says.
set_aside() {
  name=$pool/system/$2-$(date +%Y%m%d-%H%M%S)
  while has_dataset "$name"; do name=$name-1; done
  zfs rename "$1" "$name"
}

# Nothing is destroyed here. The last root that came up becomes `previous`, and the running system prunes the earlier
# ones. One that was a lasting root holds data, and stays for good.
retire_root() {
  has_dataset "$root" || return 0
  case $(property hostc:use "$root") in
  lasting) set_aside "$root" kept ;;
  booted)
    if has_dataset "$pool/system/previous"; then set_aside "$pool/system/previous" previous || return; fi
    zfs rename "$root" "$pool/system/previous"
    ;;
  *) set_aside "$root" previous ;;
  esac
}

# Copies a generation's system into a lasting root, with the generation's own rsync. A copy that is cut
# short is done again at the next boot, since the property changes last.
switch_system() {
  echo "hostc: switching the system to generation $generation"
  with_room zfs snapshot "$root@before-$(date +%Y%m%d-%H%M%S)" &&
    zfs set hostc:generation=none "$root" &&
    mkdir -p /generation &&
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
  retire_root && zfs rename "$kept" "$root"
}

# `next` is never mounted under that name, so one that a power cut has left holds nothing.
make_root() {
  next=$pool/system/next
  if has_dataset "$next"; then zfs destroy "$next"; fi
  if [ "$impermanent" = true ]; then use=fresh; else use=lasting; fi
  with_room zfs clone -o mountpoint=legacy -o hostc:use=$use -o "hostc:generation=$generation" "$snapshot" "$next" &&
    retire_root && zfs rename "$next" "$root"
}

# With no room at all, the root of the boot before still lets the administrator in.
reuse_root() {
  has_dataset "$root" || zfs rename "$pool/system/previous" "$root" || return
  mount -t zfs "$root" "$rootmnt" || return
  say 'no fresh root can be made, so the one of the boot before is used again'
  read -r generation <"$rootmnt/var/lib/hostc/generation"
  echo 1 >/run/hostc/reused-root
}

prepare_root() {
  root=$pool/system/root
  find_snapshot || return
  read_root_kind
  if [ "$impermanent" != true ] && [ "$(property hostc:use "$root")" != lasting ]; then recall_root; fi
  if [ "$impermanent" != true ] && [ "$(property hostc:use "$root")" = lasting ]; then
    mount -t zfs "$root" "$rootmnt" || return
    [ "$(property hostc:generation "$root")" = "$generation" ] || switch_system
  elif make_root; then
    mount -t zfs "$root" "$rootmnt"
  else
    reuse_root
  fi
}

warn_if_full() {
  is_full || return 0
  mkdir -p /run/motd.d
  say "the pool $pool is full; delete files and their snapshots" >/run/motd.d/hostc-pool
  cat /run/motd.d/hostc-pool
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
  make_room
  count_try
  prepare_root || panic "hostc: generation $generation cannot be made the root"
  warn_if_full
  borrow_modules
  give_identity
  join_today
}
