#!/bin/sh
# guard-mountpoints check|apply
# Makes each mountpoint in /etc/hostc/mountpoints immutable while nothing is mounted on it. What a program wrote there
# would lie on the wrong file system, and be hidden by the mount. A mount needs no right to write.
set -eu
export PATH=/usr/sbin:/usr/bin:/sbin:/bin
wanted=/etc/hostc/mountpoints
if [ -d /persist/hostc ]; then guarded=/persist/hostc/guarded; else guarded=/var/lib/hostc/guarded; fi
[ -e $wanted ] || wanted=/dev/null

# Not even root may write to what is immutable. One beneath such a directory cannot be made.
is_guarded() { if [ -e "$1" ]; then [ ! -w "$1" ]; else is_guarded "$(dirname "$1")"; fi; }

# Children first. Those that have left the config get their flag taken off.
places=$(cat $wanted $guarded 2>/dev/null | sort -ru)
while IFS= read -r place && [ -n "$place" ]; do
  ! mountpoint -q "$place" || continue
  if grep -qxF -e "$place" $wanted; then
    ! is_guarded "$place" || continue
    [ "$1" = apply ] || exit 1
    grep -qsxF -e "$place" $guarded || printf '%s\n' "$place" >>$guarded || :
    { mkdir -p "$place" && chattr +i "$place"; } || echo "$place cannot be guarded" >&2
  elif lsattr -d "$place" 2>/dev/null | cut -d ' ' -f 1 | grep -q i; then
    [ "$1" = apply ] || exit 1
    chattr -i "$place"
  fi
done <<PLACES
$places
PLACES
