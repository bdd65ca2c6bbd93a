# shellcheck shell=sh

# signatures DEVICE: one line for each. wipefs takes a read error for an empty device, so this reads first.
signatures() {
  dd if="$1" of=/dev/null bs=1M count=1 iflag=direct status=none &&
    wipefs --no-act --noheadings --output TYPE "$1"
}

await_device() {
  udevadm settle || :
  tries=0
  until [ -b "$1" ]; do
    tries=$((tries + 1))
    [ $tries -le 60 ] || fail "$1 did not appear"
    sleep 0.5
  done
}

# The last guard before anything is formatted, on the device as it is now.
require_blank() {
  await_device "$1"
  found=$(signatures "$1") || fail "cannot read $1"
  [ -z "$found" ] || fail "$1 is not blank, so hostc will not format it. It holds: $found"
}

# carries DEVICE UUID
carries() {
  await_device "$1"
  [ "$(blkid --probe --match-tag UUID --output value "$1")" = "$2" ]
}

# keep_key FILE, from standard input. A key that is there already may be the only copy, so it is never lost.
keep_key() {
  [ -d "${1%/*}" ] || mkdir -p "${1%/*}"
  if exists "$1"; then cp -a --backup=numbered "$1" "$1.old"; fi
  replace "$1" 600
}

# keep_header DEVICE FILE: brings the copy of a LUKS header up to date. Its first block has a checksum of the rest.
keep_header() {
  ! cmp -s -n 4096 "$1" "$2" || return 0
  [ -d "${2%/*}" ] || mkdir -p "${2%/*}"
  discard "$2.hostc-new"
  cryptsetup luksHeaderBackup "$1" --header-backup-file "$2.hostc-new"
  sync "$2.hostc-new"
  mv -fT "$2.hostc-new" "$2"
  sync "${2%/*}/"
}

# has_dataset NAME: a failure other than "it does not exist" ends the step.
has_dataset() {
  said=$(zfs list -H -o name "$1" 2>&1) && return
  case $said in *'does not exist'*) return 1 ;; *) fail "$said" ;; esac
}

# stored_key DATASET FILE: a change of passphrase that was cut short has left two keys, and ZFS knows one of them.
stored_key() {
  if [ -e "$2.new" ] && zfs load-key -n -L "file://$2.new" "$1" >&2; then cat "$2.new"; else cat "$2"; fi
}

# mount_dataset NAME: mounts it if it is one that mounts at boot.
mount_dataset() {
  [ "$(zfs list -H -o mounted,canmount "$1")" = "$(printf 'no\ton')" ] || return 0
  place=$(zfs list -H -o mountpoint "$1")
  case $place in /*) ;; *) return 0 ;; esac
  require_nothing_hidden "$place"
  zfs mount "$1"
}

# tell_kernel DISK NUMBER PARTITION BYTES: udev may be doing the same at this moment, so only the outcome counts.
tell_kernel() {
  udevadm settle || :
  partx --update --nr "$2" "$1" || :
  # udev drops a partition's id while the table and the kernel disagree about it.
  udevadm trigger --settle --parent-match "$1"
  await_device "$3"
  [ "$(blockdev --getsize64 "$3")" = "$4" ] || fail "the kernel does not take the new table of $1 before a reboot"
}

key_slot() { cryptsetup open --verbose --test-passphrase --key-file - "$1" | sed -n 's/^Key slot \([0-9]*\) unlocked.*/\1/p'; }

# add_luks_key DEVICE NAME TAKEN_SLOTS ARGUMENT...: the caller defines `own` and `extra`, which print the two keys.
add_luks_key() {
  device=$1 name=$2 taken="$3 $(own | key_slot "$1")"
  shift 3
  slot=$(extra | key_slot "$device" 2>/dev/null)
  if [ -z "$slot" ]; then
    own | { extra | cryptsetup luksAddKey "$@" --key-file /dev/fd/4 "$device" /dev/stdin; } 4<&0
    slot=$(extra | key_slot "$device")
  fi
  case " $taken " in *" $slot "*) fail "the key $name is the same as another" ;; esac
  printf '{"type":"hostc","keyslots":["%s"],"name":"%s"}' "$slot" "$name" | cryptsetup token import "$device"
}
