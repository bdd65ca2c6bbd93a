# shellcheck shell=sh disable=SC2154

value_of() { zfs get -Hp -o value "$1" "$2"; }

describe_processes() {
  while read -r pid; do printf '\n  process %s (%s)' "$pid" "$(cat "/proc/$pid/comm" 2>/dev/null)"; done
}

# stop_users UNITS PLACE...: stops what has a file open there, or needs one of these mount units. Sets $paused.
stop_users() {
  units=$1
  shift
  paused=$(
    for place; do holders_of "$place"; done | services_of
    for unit in $units; do systemctl show --value --property RequiredBy -- "$unit"; done | tr ' ' '\n' |
      grep '\.service$' | grep -vx ssh.service |
      while read -r unit; do if systemctl --quiet is-active -- "$unit"; then echo "$unit"; fi; done
  )
  if [ -n "$paused" ]; then
    # shellcheck disable=SC2086
    tell "stop $(printf '%s\n' $paused | sort -u | paste -s -d ' ')"
    # shellcheck disable=SC2086
    systemctl stop -- $paused
  fi
  left=$(for place; do holders_of "$place"; done | sort -u | describe_processes)
  [ -z "$left" ] || fail "it is in use outside any service:$left"
}

start_users() {
  # shellcheck disable=SC2086
  [ -z "${paused-}" ] || systemctl start -- $paused
}

unmount() { if mountpoint -q "$1"; then umount "$1"; fi; }

# A container keeps its own mount, and would go on writing to the dataset that is set aside.
require_unmounted() {
  left=$(grep -lF " - zfs $(printf %s "$1" | sed 's/ /\\040/g') " /proc/[0-9]*/mountinfo 2>/dev/null | cut -d / -f 3 | describe_processes)
  [ -z "$left" ] || fail "it is still mounted for:$left"
}

has_unit() { [ -n "$(systemctl show --value --property FragmentPath -- "$1")" ]; }

# remount PLACE UNIT [COMMAND...]: by its unit if it has one, which knows its options.
remount() {
  place=$1 unit=$2
  shift 2
  if ! mountpoint -q "$place" && has_unit "$unit"; then systemctl start -- "$unit"; fi
  mountpoint -q "$place" || "$@"
}

# mount_at DATASET PLACE
mount_at() {
  if [ "$(value_of mountpoint "$1")" = legacy ]; then mount -t zfs "$1" "$2"; else zfs mount "$1"; fi
}

# bind_at DATASET PART PLACE
bind_at() {
  mount --bind "$(findmnt --noheadings --first-only --output TARGET --source "$1")$2" "$3"
}

# move_child CHILD NEW_NAME: one that shares its parent's own key can leave only with a key of its own, for that moment.
move_child() {
  if [ "$(value_of encryptionroot "$1")" = "${1%/*}" ]; then
    [ "$(value_of keystatus "$1")" = available ] || { tell "$1 is locked, and stays where it is" && return; }
    printf %b "$new_key" | zfs change-key -o keyformat=passphrase -o keylocation=prompt "$1"
    zfs rename "$1" "$2"
    zfs change-key -i "$2"
  else
    zfs rename "$1" "$2"
  fi
}

# adopt_children DATASET: from all that it has replaced, since an earlier restore may have been cut short here.
adopt_children() {
  zfs list -H -d 2 -o name "${1%/*}" | while IFS= read -r child; do
    case $child in "$1".before-restore-*/*) has_dataset "$1/${child##*/}" || move_child "$child" "$1/${child##*/}" ;; esac
  done
}

set_canmount() { [ "$(value_of type "$2")" != filesystem ] || zfs set canmount="$1" "$2"; }

# decrypt DATASET SNAPSHOT: replaces it by a copy without encryption.
decrypt() {
  [ "$(value_of encryption "$1")" != off ] || return 0
  if has_dataset "$1-plain"; then zfs destroy -r "$1-plain"; fi
  zfs send -L "$1@$2" | zfs receive -u "$1-plain"
  zfs destroy -r "$1"
  zfs rename "$1-plain" "$1"
}

# retire DATASET: it no longer mounts by itself, or holds space back.
retire() {
  zfs set reservation=none refreservation=none "$1"
  if [ "$(value_of type "$1")" = filesystem ]; then zfs set mountpoint=legacy canmount=noauto "$1"; fi
}
