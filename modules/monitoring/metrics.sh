#!/bin/sh
# Usage: metrics WATCHED MEMORY OUTPUT
# Writes OUTPUT in Prometheus's text format. WATCHED is a script that calls `pool`, `backup` and `updates`, and the directory
# MEMORY holds the times that ZFS does not keep. What cannot be read is left out and counted; the rest is still written.
# Names of hosts, pools and datasets have no quote or backslash, so they serve as label values.
# shellcheck disable=SC1090,SC2317,SC2329
set -u
export LC_ALL=C
watched=$1 memory=$2 output=$3
now=$(date +%s) || exit
tab=$(printf '\t')
errors=0

# How late a run may be, as for `hostc status`.
grace=7200

complain() {
  printf '%s\n' "$*" >&2
  errors=$((errors + 1))
}

# remember KEY TIME keeps the time. recall KEY TIME prints the one that is kept, or else keeps and prints this one.
file_of() { printf '%s/%s' "$memory" "$(printf %s "$1" | sha256sum | cut -c 1-32)"; }
remember() { file=$(file_of "$1") && echo "$2" >"$file.new" && mv "$file.new" "$file"; }
recall() {
  file=$(file_of "$1")
  if [ -s "$file" ]; then touch "$file"; else remember "$1" "$2"; fi && cat "$file"
}

# last_scrub POOL GUID STATUS: ZFS keeps only the latest scan, so a resilver or a new scrub hides the one before.
last_scrub() {
  ended=$(printf '%s\n' "$3" | sed -n 's/^  scan: scrub repaired .* on //p')
  if [ -n "$ended" ]; then
    ended=$(date -u -d "$ended" +%s) && remember "pool $2" "$ended" && echo "$ended"
  elif printf '%s\n' "$3" | grep '^  scan: ' | grep -qv 'none requested'; then
    recall "pool $2" "$now"
  else
    made=$(zfs get -Hp -o value creation "$1") && recall "pool $2" "$made"
  fi
}

# imported_pool NAME HEALTH SIZE ALLOCATED GUID: a pool that cannot be opened has "-" for its sizes.
imported_pool() {
  labels="{pool=\"$1\"}"
  if [ "$2" = ONLINE ]; then echo "hostc_pool_online$labels 1"; else echo "hostc_pool_online$labels 0"; fi
  case $3$4 in *[!0-9]*) return 0 ;; esac
  echo "hostc_pool_size_bytes$labels $3"
  echo "hostc_pool_allocated_bytes$labels $4"

  status=$(TZ=UTC0 zpool status "$1") || return
  damaged=$(printf '%s\n' "$status" | sed -n 's/^errors: \([0-9][0-9]*\) data errors.*/\1/p')
  echo "hostc_pool_data_errors$labels ${damaged:-0}"
  echo "hostc_pool_scrubbing$labels $(printf '%s\n' "$status" | grep -c '^  scan: scrub in progress ')"
  scrubbed=$(last_scrub "$1" "$5" "$status") || return
  echo "hostc_pool_scrub_timestamp_seconds$labels $scrubbed"
}

# pool NAME scrubbed|unscrubbed: one that the config declares.
pool() {
  printf '%s\n' "$pools" | cut -f 1 | grep -qxF -- "$1" || echo "hostc_pool_online{pool=\"$1\"} 0"
  [ "$2" = scrubbed ] || echo "hostc_pool_scrub_exempt{pool=\"$1\"} 1"
}

# newest_snapshot DATASET: prints nothing if it has none, or is not there.
newest_snapshot() {
  if said=$(zfs list -Hp -t snapshot -d 1 -o creation "$1" 2>&1); then
    printf '%s\n' "$said" | grep -x '[0-9][0-9]*' | sort -n | tail -n 1
  else
    case $said in *'dataset does not exist'*) return 0 ;; esac
    printf '%s\n' "$said" >&2
    return 1
  fi
}

# next_run SCHEDULE ZONE AFTER: a schedule that has ended owes its run at once.
next_run() (
  [ -z "$2" ] || export TZ=":$2"
  said=$(systemd-analyze calendar --base-time="@$3" -- "$1") || exit
  # systemd leaves out the line in UTC where the local time is the same.
  elapse=$(printf '%s\n' "$said" | sed -n 's/^ *\(Next elapse\|(in UTC)\): //p' | tail -n 1)
  case $elapse in
  never) echo "$3" ;;
  *) elapse=$(echo "$elapse" | cut -d ' ' -f 2,3) && [ -n "$elapse" ] && date -u -d "$elapse" +%s ;;
  esac
)

# due_after TIME SCHEDULE ZONE...: when the last of these runs starts, if each waits for the one before.
due_after() {
  ready=$1
  shift
  while [ $# -gt 0 ]; do
    run=$(next_run "$1" "$2" "$ready") || return
    ready=$((run + grace))
    shift 2
  done
  echo "$run"
}

is_receiving() {
  printf '%s\n' "$receives" | sed 's/@.*//; s/$/@/' | grep -qF -- " $1@"
}

# backup HOST DATASET REPLICA GAP TIMEOUT SCHEDULE ZONE...: GAP is the longest time between two snapshots.
backup() {
  replica_metrics "$@" || complain "cannot tell when $3 is due"
}

replica_metrics() {
  labels="{source=\"$1\",dataset=\"$2\",replica=\"$3\"}"
  replica=$3 gap=$4 timeout=$5
  shift 5
  start=$(recall "backup $replica" "$now") && newest=$(newest_snapshot "$replica") || return
  if [ -n "$newest" ]; then
    echo "hostc_backup_snapshot_timestamp_seconds$labels $newest"
    start=$newest
  fi
  due=$(due_after $((start + gap)) "$@") || return
  allowed=$grace
  if [ "$timeout" -gt $grace ] && is_receiving "$replica"; then allowed=$timeout; fi
  echo "hostc_backup_due_timestamp_seconds$labels $due"
  echo "hostc_backup_deadline_timestamp_seconds$labels $((due + allowed))"
}

# updates PROGRAM: that of `updates.automatic`.
updates() {
  said=$("$1" state) || { complain 'cannot tell whether the updates work' && return; }
  echo "hostc_update_failed $(printf '%s\n' "$said" | grep -c -m 1 '^failed ')"
  printf '%s\n' "$said" | sed -n 's/^due /hostc_update_deadline_timestamp_seconds /p'
}

samples() {
  pools=
  if command -v zpool >/dev/null; then
    # A host may have the programs and no use for them.
    pools=$(zpool list -Hp -o name,health,size,allocated,guid) || ! grep -Eq "^'?(pool|backup)" "$watched" || complain "cannot list the pools"
  fi
  while IFS=$tab read -r name health size allocated guid; do
    [ -z "$guid" ] || imported_pool "$name" "$health" "$size" "$allocated" "$guid" || complain "cannot read the pool $name"
  done <<END
$pools
END
  receives=$(pgrep -af '^([^ ]*/)?zfs (receive|recv) ')
  . "$watched"
  echo "hostc_metrics_errors $errors"
  echo "hostc_metrics_timestamp_seconds $now"
}

# The format wants each metric's samples together, after its description.
describe() {
  while read -r metric help; do
    found=$(printf '%s\n' "$1" | grep "^hostc_${metric}[{ ]") || continue
    printf '# HELP hostc_%s %s\n# TYPE hostc_%s gauge\n%s\n' "$metric" "$help" "$metric" "$found"
  done <<'END'
pool_online Whether the pool is imported and ONLINE.
pool_size_bytes The size of the pool.
pool_allocated_bytes The space that is taken.
pool_data_errors Permanent errors in the pool's data.
pool_scrubbing Whether a scrub is running.
pool_scrub_timestamp_seconds When the last scrub ended; without one, when the pool was made or first seen.
pool_scrub_exempt Present if the config schedules no scrub.
backup_snapshot_timestamp_seconds When the replica's newest snapshot was taken.
backup_due_timestamp_seconds When the run starts that owes the replica a newer snapshot.
backup_deadline_timestamp_seconds When that snapshot is overdue.
update_failed Whether the last automatic update has failed.
update_deadline_timestamp_seconds When the next automatic update is overdue.
metrics_errors How many pools and replicas could not be read.
metrics_timestamp_seconds When these metrics were written.
END
}

all=$(samples) || exit
describe "$all" >"$output.new" && chmod 644 "$output.new" && mv "$output.new" "$output" || exit

# Each run touches the times that it uses, so these are of pools and edges that have gone.
case $all in *'hostc_metrics_errors 0'*) find "$memory" -type f -mtime +30 -delete ;; esac
