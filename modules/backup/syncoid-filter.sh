#!/bin/sh
# Stands in for zfs and ssh on the PATH of a syncoid job that takes no snapshots of its own, and corrects what
# syncoid concludes from four of their answers. HOSTC_REPLICA is the job's target, as zfs:DATASET or ssh:DATASET.
set -u
tool=${0##*/}
PATH=${PATH#*:}

case " $* " in
*" get -Hpd 1 -t snapshot guid,creation "*)
  # syncoid prefers any common snapshot to a bookmark. Once the source has pruned the replica's newest, it would
  # start from an older one, which takes a rollback of the replica. So it sees the newest only; zfs lists it last.
  answer=$("$tool" "$@") || exit
  case $tool:$answer in
  "$HOSTC_REPLICA@"*) printf '%s\n' "$answer" | tail -n 2 ;;
  *) printf '%s\n' "$answer" ;;
  esac
  ;;
*" get -Hpd 1 -t bookmark guid,creation "*)
  # From a bookmark, syncoid sends the first snapshot that is not older. That may be an earlier one of the same
  # second, so the bookmark gets one second more. 2.1 also counts snapshots' times, but not bookmarks', in thousandths.
  answer=$("$tool" "$@") || exit
  case $(syncoid --version 2>&1) in
  *"version 2.1."*) scale=000 ;;
  *) scale= ;;
  esac
  printf '%s\n' "$answer" |
    awk -F '\t' -v OFS='\t' -v scale="$scale" '$2 == "creation" { $3 = sprintf("%.0f%s", $3 + 1, scale) } { print }'
  ;;
*" get -H syncoid:sync "*)
  # syncoid takes "dataset does not exist" for success.
  { errors=$("$tool" "$@" 2>&1 >&3); } 3>&1
  status=$?
  [ -z "$errors" ] || printf '%s\n' "$errors" | sed 's/dataset does not exist/the source is missing/' >&2
  exit "$status"
  ;;
*" bookmark "*"#"*)
  # Another job may have sent the same snapshot.
  errors=$("$tool" "$@" 2>&1) && exit
  case $errors in *"bookmark exists"*) exit 0 ;; esac
  printf '%s\n' "$errors" >&2
  exit 1
  ;;
*)
  exec "$tool" "$@"
  ;;
esac
