# An app's data on ZFS. It may share a dataset with other data, and replicas build on that dataset's snapshots, so it is
# never rolled back as a whole: the app's directories are copied back from a snapshot.
# The callers set $app, $app_directory and $app_units. Each PLACE is a directory with its data.
# shellcheck shell=sh disable=SC2154,SC2086

app_tab=$(printf '\t')

# part_of DIRECTORY: prints its dataset, its path in that, and itself. It fails if that is not on ZFS.
part_of() {
  nearest=$1
  until [ -e "${nearest:-/}" ]; do nearest=${nearest%/*}; done
  findmnt --raw --noheadings --nofsroot --output FSTYPE,SOURCE,FSROOT,TARGET --target "${nearest:-/}" | tail -n 1 | {
    read -r type source inner target && [ "$type" = zfs ] || exit
    target=$(env printf %b "$target") inner=$(env printf %b "$inner")
    printf '%s\t%s\t%s\n' "$(env printf %b "$source")" "${inner%/}${1#"${target%/}"}/" "$1"
  }
}

# parts_of PLACE...: the same for each, and for each dataset that is mounted beneath one.
parts_of() {
  for place; do
    place=$(realpath --canonicalize-missing "$place")
    part_of "$place" || return
    findmnt --raw --noheadings --types zfs --output TARGET | sort -u | while read -r target; do
      case $target in *\\*) target=$(env printf %b "$target") ;; esac
      case $target in */.zfs/*) ;; "$place"/*) part_of "$target" ;; esac
    done
  done
}

datasets_in() { printf '%s\n' "$1" | cut -f 1 | sort -u; }

# snapshots_in PARTS: the app's, each with its version, oldest first.
snapshots_in() {
  datasets_in "$1" | xargs -d '\n' zfs list -H -d 1 -t snapshot -s creation -o name,hostc:version | grep -F "@hostc-app-$app:" || :
}

# describe_app NAME DIRECTORY UNITS PLACE...
describe_app() {
  app=$1
  [ ! -e "$2/version" ] || sed 's/^/version\t/' "$2/version"
  [ ! -e "$2/restoring" ] || echo torn
  for unit in $3; do if systemctl is-active --quiet -- "$unit"; then printf 'active\t%s\n' "$unit"; fi; done
  shift 3
  if have zfs && parts=$(parts_of "$@"); then
    echo covered
    snapshots_in "$parts" | sed 's/^/snapshot\t/'
  fi
}

stop_app() { for unit in $app_units; do systemctl stop -- "$unit" || [ $? = 5 ] || return; done; }

# snapshot_parts PARTS NAME VERSION: one that is there already stays as it is.
snapshot_parts() {
  datasets_in "$1" | while IFS= read -r dataset; do
    zfs list "$dataset@$2" >/dev/null 2>&1 || zfs snapshot -o "hostc:version=$3" "$dataset@$2" || exit
  done
}

# snapshot_app PLACE...: sets $app_snapshot.
snapshot_app() {
  app_snapshot=hostc-app-$app:$(date -u +%Y-%m-%d_%H:%M:%S) last=unknown
  if [ -e "$app_directory/version" ]; then read -r last _ <"$app_directory/version"; else
    [ -n "$(for place; do first_file "$place"; done)" ] || return 0
  fi
  parts=$(parts_of "$@") || fail "the data of $app is no longer on ZFS"
  stop_app
  snapshot_parts "$parts" "$app_snapshot" "$last"
  [ -z "$way" ] || echo "$app_snapshot" | replace "$way/app-$app" 600
}

# copy_back DATASET@SNAPSHOT PATH DIRECTORY
copy_back() (
  view=$(mktemp -d /run/hostc-snapshot.XXXXXX) && taken=$(zfs get -Hp -o value creation "$1") || exit
  trap 'umount "$view/data" 2>/dev/null; rmdir "$view/data" "$view/empty" "$view"' EXIT
  mkdir "$view/data" "$view/empty" && mount -t zfs -o ro "$1" "$view/data" || exit
  from=$view/data$2 own='' home=$(realpath "$app_directory")
  [ -d "$from" ] || from=$view/empty/
  [ "$3" != "$home" ] || own='--exclude=/restoring --exclude=/version'
  # rsync goes by size and time, which a program can keep while it changes a file.
  mkdir -p "$3" && find "$3" -xdev -path "$3/.zfs" -prune -o -type f -newerct "@$((taken - 1))" \
    ! -path "$home/restoring" ! -path "$home/version" -exec rm -f {} + &&
    rsync --archive --hard-links --acls --xattrs --sparse --numeric-ids --one-file-system --modify-window=-1 --delete \
      --exclude=/.zfs $own "$from" "$3/" && sync -f "$3"
)

# restore_app SNAPSHOT ASIDE PLACE...: what is there now stays in the snapshot ASIDE. It can be run again after any cut.
restore_app() {
  snapshot=$1 aside=$2
  shift 2
  parts=$(parts_of "$@") && stop_app && snapshot_parts "$parts" "$aside" aside || return
  datasets_in "$parts" | while IFS= read -r dataset; do zfs list "$dataset@$snapshot" >/dev/null || exit; done || return
  mkdir -p "$app_directory" && : >"$app_directory/restoring" && sync "$app_directory" || return
  printf '%s\n' "$parts" | while IFS=$app_tab read -r dataset inner directory; do
    copy_back "$dataset@$snapshot" "$inner" "$directory" || exit
  done || return
  rm "$app_directory/restoring" && sync "$app_directory"
}

# outdate_aside PLACE...: a restore from a backup takes the newest snapshot, which must not be one that was set aside.
outdate_aside() {
  datasets_in "$(parts_of "$@")" | while IFS= read -r dataset && [ -n "$dataset" ]; do
    listing=$(zfs list -H -d 1 -t snapshot -s createtxg -o name,hostc:version "$dataset") || exit
    case $listing in *"${app_tab}aside") ;; *) continue ;; esac
    zfs snapshot "$dataset@hostc-app-$app.restored:$(date -u +%Y-%m-%d_%H:%M:%S)" || exit
    printf '%s\n' "$listing" | cut -f 1 | grep -F "@hostc-app-$app.restored:" | xargs -r -d '\n' -n 1 zfs destroy -d || :
  done
}

# undo_app PLACE...: for the way back. If the data cannot come back yet, the old version does not start on the new data.
undo_app() {
  [ -e "$way/app-$app" ] || return 0
  read -r snapshot <"$way/app-$app"
  restore_app "$snapshot" "$snapshot:undone" "$@" || { : >"$app_directory/restoring" && return 1; }
  remark "the data of $app is as it was; what the new version wrote is in $(datasets_in "$parts" | sed "s/\$/@$snapshot:undone/" | paste -s -d ' ')"
  rm "$way/app-$app"
}

# prune_app COUNT PLACE...: of each dataset's snapshots, those of the last versions stay, and all that was set aside.
prune_app() {
  count=$1
  shift
  snapshots_in "$(parts_of "$@")" | tac |
    awk -F '\t' -v count="$count" '$2 != "aside" && ++seen[substr($1, 1, index($1, "@"))] > count { print $1 }' |
    while IFS= read -r snapshot; do zfs destroy -d "$snapshot" || :; done
}
