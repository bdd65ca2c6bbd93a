# Describes a machine's disks.
# shellcheck shell=sh

section disks
lsblk --json --bytes --output KNAME,TYPE,SIZE,MODEL,FSTYPE,PTTYPE,LABEL,MOUNTPOINT 2>/dev/null || :
section ids
for link in /dev/disk/by-id/* /dev/disk/by-path/*; do
  if [ -L "$link" ]; then printf '%s\t%s\n' "$link" "$(readlink "$link")"; fi
done
