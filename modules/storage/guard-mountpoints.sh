#!/bin/sh
# guard-mountpoints check|apply
# Makes each mountpoint in /etc/hostc/mountpoints immutable while nothing is mounted on it. What a program wrote there
# would lie on the wrong file system, and be hidden by the mount. A mount needs no right to write.
set -eu
export PATH=/usr/sbin:/usr/bin:/sbin:/bin
wanted=/etc/hostc/mountpoints
if [ -d /persist/hostc ]; then guarded=/persist/hostc/guarded; else guarded=/var/lib/hostc/guarded; fi
[ -e $wanted ] || wanted=/dev/null

is_immutable() { lsattr -d "$1" 2>/dev/null | cut -d ' ' -f 1 | grep -q i; }

# Those of the past too, which get their flag taken off.
places=$(cat $wanted $guarded 2>/dev/null | sort -ru)
while IFS= read -r place && [ -n "$place" ]; do
  ! mountpoint -q "$place" || continue
  if grep -qxF -e "$place" $wanted; then
    # Beneath one that is guarded, it cannot be made, by anybody.
    if [ "$1" = apply ]; then mkdir -p "$place" 2>/dev/null || continue; fi
    if [ ! -d "$place" ] && [ -e $guarded ] || is_immutable "$place"; then continue; fi
    [ "$1" = apply ] || exit 1
    grep -qsxF -e "$place" $guarded || printf '%s\n' "$place" >>$guarded || :
    chattr +i "$place" || echo "$place cannot be guarded" >&2
  elif is_immutable "$place"; then
    [ "$1" = apply ] || exit 1
    chattr -i "$place"
  fi
done <<PLACES
$places
PLACES
