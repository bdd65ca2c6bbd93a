#!/bin/sh
# Usage: prune-app-snapshots REPLICA...
# Destroys the snapshots of apps that are over 30 days old. The newest snapshot is the base of the next send, and stays.
set -eu
oldest=$(($(date +%s) - 30 * 24 * 3600))

for replica; do
  # A replica is not there before its first run.
  listing=$(zfs list -Hp -d 1 -t snapshot -s createtxg -o name,creation "$replica" 2>/dev/null) || continue
  printf '%s\n' "$listing" | sed '$d' | awk -F '\t' -v oldest="$oldest" '$1 ~ /@hostc-app-/ && $2 + 0 < oldest + 0 { print $1 }' |
    while IFS= read -r snapshot; do zfs destroy -d "$snapshot"; done
done
