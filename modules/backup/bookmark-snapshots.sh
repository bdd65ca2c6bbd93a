#!/bin/sh
# Usage: bookmark-snapshots DATASET...
# Bookmarks each of sanoid's snapshots before it is pruned. syncoid bookmarks only the end of a complete run, but an
# interrupted one leaves the replica at any snapshot. A bookmark holds no data; these are dropped after 90 days.
set -u
oldest=$(($(date +%s) - 90 * 24 * 3600))
status=0

for dataset; do
  # A replica is not there before its first run.
  listing=$(zfs list -Hp -d 1 -t snapshot,bookmark -o name,creation "$dataset") || continue
  printf '%s\n' "$listing" | awk -F '\t' -v oldest="$oldest" '
    $1 ~ /@autosnap_/ { snapshots[substr($1, index($1, "@") + 1)] = 1 }
    $1 ~ /#hostc_autosnap_/ { marks[substr($1, index($1, "#") + 7)] = $2 }
    END {
      for (name in snapshots) if (!(name in marks)) print "make", name
      for (name in marks) if (!(name in snapshots) && marks[name] + 0 < oldest + 0) print "drop", name
    }' | {
    failed=0
    while read -r action name; do
      case $action in
      make) zfs bookmark "$dataset@$name" "$dataset#hostc_$name" || failed=1 ;;
      drop) zfs destroy "$dataset#hostc_$name" || failed=1 ;;
      esac
    done
    exit "$failed"
  } || status=1
done
exit "$status"
