# Moves data to, between and out of the stores. A path's data is in STORE/PATH, for the store of the nearest row of the
# table at or above it. A move builds a whole copy where no row leads, and then changes one row. Whatever is in its way,
# and the copy that it leaves behind, is set aside. $running is empty in a system that is being installed.
# shellcheck shell=sh disable=SC2154,SC3013

bench=/run/hostc/moving
unfinished_move=/persist/hostc/moving

# raw STORE: the store without anything that is mounted on it, or that mount propagation has put there.
raw() { if [ "$1" = /persist ]; then echo $bench/keep; else echo $bench/save; fi; }

aside_in() { if [ "$1" = /persist ]; then echo "$bench/keep/hostc/set-aside/$stamp"; else echo "$bench/save/.hostc-set-aside/$stamp"; fi; }

open_bench() {
  ! mountpoint -q $bench || umount -R -l $bench
  stamp=$(date +%Y%m%d-%H%M%S)-$(tr -cd 0-9a-f </proc/sys/kernel/random/uuid | cut -c 1-4) half_made=''
  mkdir -p $bench
  mount -t tmpfs -o mode=700 tmpfs $bench
  trap close_bench EXIT
  mount --make-private $bench
  mkdir $bench/keep $bench/save
  mount --bind --make-private /persist $bench/keep
  mount --bind --make-private /persist/save $bench/save
}

close_bench() {
  status=$?
  set +e
  thaw
  if [ -n "$half_made" ]; then
    if [ -d "$half_made" ]; then each_stray "$half_made" rm -rf; else : >"$half_made"; fi && rm $unfinished_move
  fi
  umount -R -l $bench
  [ -z "$running" ] || resume_users || status=1
  exit $status
}

# The outermost mounts beneath a path.
mounts_beneath() {
  WANTED=$(realpath -m "$1") SHOWN=$1 awk "$decode_path"'
    index(decode($5), ENVIRON["WANTED"] "/") == 1 { found[substr(decode($5), length(ENVIRON["WANTED"]) + 1)] }
    END {
      for (path in found) {
        outermost = 1
        for (other in found) if (index(path, other "/") == 1) outermost = 0
        if (outermost) print ENVIRON["SHOWN"] path
      }
    }' /proc/self/mountinfo
}

# spare STORE PATH [MORE]: sets $spared to the places beneath it that hold the data of other rows, and to MORE's.
spare() {
  spared=$({ rows_beneath "$2" | awk -F "$tab" -v store="$1" '$2 == store { print $3 }' && printf '%s\n' "${3:-}"; } |
    sed "/^\$/d; s|^|$(raw "$1")|")
}

# each_stray DIRECTORY COMMAND...: runs it on all in there that neither is nor leads to a place in $spared.
each_stray() (
  directory=$1
  shift
  for entry in "$directory"/* "$directory"/.[!.]* "$directory"/..?*; do
    exists "$entry" || continue
    case $newline$spared$newline in
    *"$newline$entry$newline"*) ;;
    *"$newline$entry/"*) each_stray "$entry" "$@" || exit ;;
    *) "$@" "$entry" || exit ;;
    esac
  done
)

# put_aside STORE ENTRY
put_aside() {
  target=$(aside_in "$1")${2#"$(raw "$1")"}
  while exists "$target"; do target=$target.again; done
  (umask 077 && mkdir -p "${target%/*}") && mv "$2" "$target"
}

holds_own_files() {
  spare "$1" "$2"
  set -- "$(raw "$1")$2"
  if [ -d "$1" ]; then [ -n "$(each_stray "$1" first_file)" ]; else [ -s "$1" ]; fi
}

shows_files() { if [ -d "$1" ]; then [ -n "$(first_file "$1")" ]; else [ -s "$1" ]; fi; }

# An earlier release left a link where data had moved to the other store.
drop_links() {
  [ -z "${2%/*}" ] || drop_links "$1" "${2%/*}"
  [ -L "$(raw "$1")$2" ] || return 0
  case $(readlink "$(raw "$1")$2") in "/persist$2" | "/persist/save$2") rm "$(raw "$1")$2" ;; esac
}

# copy PATH DIRECTORY: to DIRECTORY/PATH, with the owners and modes of its parents, and without what is mounted in it.
copy() {
  mounts_beneath "$1" | sed '/[*?[]/s/[\\*?[]/\\&/g; s/^/- /' >$bench/left-out
  # A single file may be a mountpoint, which cannot be renamed over.
  if [ -d "$1" ]; then how=--delete; else how=--inplace; fi
  rsync -aHAXR $how --numeric-ids --modify-window=-1 --exclude-from=$bench/left-out "/.$1" "$2/"
}

# make_points PATH STORE: gives the mounts beneath it their places in that store.
make_points() {
  mounts_beneath "$1" | while IFS= read -r place; do
    if [ -d "$place" ]; then make_point "$(raw "$2")$place" directory 0:0 755; else make_point "$(raw "$2")$place" file 0:0 644; fi
  done
}

# remount_path PATH STORE [COMMAND...]: shows it from that store, or from what lies beneath if that is "". The mounts in
# it come along. COMMAND runs while nothing is mounted there.
remount_path() {
  place=$1 shown=$2
  shift 2
  inner=$(mounts_beneath "$place" | while IFS= read -r each; do if mountpoint -q "$each"; then printf '%s\n' "$each"; fi; done)
  park=$(mktemp -d $bench/parked.XXXXXX)
  printf '%s\n' "$inner" | while IFS= read -r each && [ -n "$each" ]; do
    mkdir -p "$park${each%/*}"
    if [ -d "$each" ]; then mkdir "$park$each"; else : >"$park$each"; fi
    mount --rbind --make-rprivate "$each" "$park$each"
    umount -R -l "$each"
  done
  while mountpoint -q "$place"; do umount -l "$place"; done
  "${@:-:}" || echo "part of the old copy of $place stays where it was" >&2
  [ -z "$shown" ] || mount --bind "$(raw "$shown")$place" "$place"
  printf '%s\n' "$inner" | while IFS= read -r each && [ -n "$each" ]; do mount --rbind "$park$each" "$each"; done
}

# come_back PATH STORE: the store has its data from an earlier time. What is there now is copied aside.
come_back() {
  if [ -d "$(raw "$2")$1" ]; then make_point "$1" directory 0:0 755; else make_point "$1" file 0:0 644; fi
  [ -z "$running" ] || hold_still "$1"
  if [ -n "$running" ] && shows_files "$1"; then
    (umask 077 && mkdir -p "$(aside_in /persist)")
    copy "$1" "$(aside_in /persist)"
    sync -f /persist
  fi
  make_points "$1" "$2"
  remount_path "$1" "$2"
  thaw
}

# leave_store STORE PATH: an empty one stays, since it may be something to mount on.
leave_store() {
  spare "$1" "$2" "$inner"
  if [ -d "$(raw "$1")$2" ]; then each_stray "$(raw "$1")$2" put_aside "$1"; else
    put_aside "$1" "$(raw "$1")$2" && : >"$(raw "$1")$2"
  fi
}

# move STATE PATH STORE FROM: FROM is a store, or "" for the root. Most is copied while its users still run.
move() {
  new=$(raw "$3")$2
  spare "$3" "$2"
  if [ -d "$new" ] && [ ! -L "$new" ] && [ -d "$2" ]; then
    each_stray "$new" put_aside "$3"
  elif [ -s "$new" ] || [ -L "$new" ]; then
    put_aside "$3" "$new"
  fi
  printf '%s\n' "$2" | replace $unfinished_move 644
  half_made=$new
  if [ -n "$running" ]; then
    copy "$2" "$(raw "$3")" || [ $? = 24 ]
    hold_still "$2"
  fi
  copy "$2" "$(raw "$3")"
  make_points "$2" "$3"
  sync -f "$3"
  # From here on the copy may be the one that counts.
  half_made=''
  note_path "$1" "$3" "$2"
  if [ "$1" = gone ]; then shown=''; else shown=$3; fi
  if [ -n "$4" ]; then remount_path "$2" "$shown" leave_store "$4" "$2"; else remount_path "$2" "$shown"; fi
  thaw
  rm $unfinished_move
}

# Whether the data that STORE has for a PATH which is not mounted counts, rather than what the path shows now.
has_earlier_data() {
  exists "$(raw "$1")$2" || return
  if [ "$3" = known ]; then
    [ -z "$running" ] || holds_own_files "$1" "$2" || ! shows_files "$2"
  else
    ! grep -qsxF -e "$2" $unfinished_move && holds_own_files "$1" "$2" && { [ -z "$running" ] || ! shows_files "$2"; }
  fi
}

# settle STATE PATH STORE [KIND OWNER MODE]: first all its data is made visible, and then that is moved.
settle() {
  drop_links "$3" "$2"
  from=$(store_around "$2")
  if [ -z "$from" ]; then
    if has_earlier_data "$3" "$2" unknown; then come_back "$2" "$3"; from=$3; fi
  elif [ ! "$2" -ef "$(raw "$from")$2" ]; then
    if has_earlier_data "$from" "$2" known; then come_back "$2" "$from"; else from=''; fi
  fi
  if [ $# = 6 ]; then make_point "$2" "$4" "$5" "$6"; fi
  if ! exists "$2"; then note_path gone "$3" "$2"; return; fi
  # An ancestor's mount shows what was just made there.
  around=$(store_around "$2")
  if [ -n "$around" ] && [ "$2" -ef "$(raw "$around")$2" ]; then from=$around; fi
  set -- "$1" "$2" "$3" "$from"
  while IFS=$tab read -r row_state row_store row_path && [ -n "$row_path" ]; do
    [ "$row_path" -ef "$(raw "$row_store")$row_path" ] || settle "$row_state" "$row_path" "$row_store" </dev/null
  done <<ROWS
$(rows_beneath "$2")
ROWS
  if [ "$4" != "$3" ]; then
    move "$@"
    return
  fi
  note_path "$1" "$3" "$2"
  if [ "$1" = gone ]; then
    mountpoint -q "$2" || return 0
    shown=''
  else
    ! mountpoint -q "$2" || return 0
    shown=$3
  fi
  [ -z "$running" ] || [ -z "$(mounts_beneath "$2")" ] || hold_still "$2"
  remount_path "$2" "$shown"
  thaw
}

guard_again() { [ -z "$running" ] || [ ! -x /usr/libexec/hostc/guard-mountpoints ] || /usr/libexec/hostc/guard-mountpoints apply; }

# persist STATE PATH STORE KIND OWNER MODE
persist() (
  set -e
  open_bench
  settle "$@"
  guard_again
)

# drop_path PATH STORE: within another persisted path it becomes part of that. Otherwise its data stays in its store.
drop_path() (
  set -e
  outer=$(store_around "$1" active)
  if [ -z "$outer" ]; then
    note_path off "$2" "$1"
    exit
  fi
  open_bench
  settle gone "$1" "$outer"
  guard_again
)

# keep_unit_state PLACE...: keeps each state directory that lies on the root, and within none of these places.
keep_unit_state() {
  unit_state_directories | while IFS= read -r directory; do
    for place; do
      case $directory/ in "$place"/*) continue 2 ;; esac
    done
    if [ -L "$directory" ] || [ -n "$(store_around "$directory/." active)" ]; then continue; fi
    persist unit "$directory" /persist directory 0:0 755 </dev/null
  done
}
