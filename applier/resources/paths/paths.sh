# SAVED is where a path's original is kept: a copy of what hostc replaced, or SAVED.none if there was
# nothing. It is written just before the first change, so it also sees what a package has brought. For a directory that
# was there, SAVED.UID-GID-MODE says how it was found. SAVED.written has the time of a secret file as hostc left it.
# A function that runs for each path starts no subshell, whose cost would grow with the size of the run.
# shellcheck shell=sh disable=SC2154,SC3013

open_saved() {
  at "$1"
  saved=$p
  exists "$saved" || exists "$saved.none"
}

# remember SAVED PATH...: in pairs. The copies count only once they are on the disk.
remember() {
  copied=
  while [ $# != 0 ]; do
    if ! open_saved "$1"; then
      private_folder "${saved%/*}"
      at "$2"
      if [ -f "$p" ] || [ -L "$p" ]; then
        discard "$saved.new"
        cp -a "$p" "$saved.new"
        copied="$copied$saved$newline"
      else
        : >"$saved.none"
      fi
    fi
    shift 2
  done
  synced=
  while [ -n "$copied" ]; do
    saved=${copied%%"$newline"*} copied=${copied#*"$newline"}
    [ "$synced" = "${saved%/*}" ] || sync -f "${saved%/*}"
    synced=${saved%/*}
    mv -fT "$saved.new" "$saved"
  done
}

forget() {
  at "$1"
  discard "$p"
  discard "$p.none"
  discard "$p.written"
}

# make_parent SAVED PATH: a new one belongs to whoever owns the directory that it is made in.
make_parent() {
  within "$2"
  [ ! -d "$p" ] || return 0
  remember "$1" "$2"
  within "$2"
  mkdir -p "$p"
  [ -O "$p/.." ] || [ -n "$root" ] || chown -h --reference="$p/.." "$p"
}

# set_access PLACE OWNER MODE. With four digits, chmod would leave a directory's set-id bits as they are.
set_access() {
  [ ! -L "$1" ] || fail "$1 is a symbolic link"
  [ -z "$2" ] || chown -h "$2" "$1"
  chmod "0$3" "$1"
}

# note_directory SAVED PATH: how it is found, unless that is known.
note_directory() {
  ! open_saved "$1" || return 0
  set -- "$2" "$saved".[0-9]*
  ! exists "$2" || return 0
  private_folder "${saved%/*}"
  at "$1"
  : >"$saved.$(access_of "$p")"
}

# make_directory SAVED PATH OWNER MODE
make_directory() {
  at "$2"
  if [ -d "$p" ]; then note_directory "$1" "$2"; elif [ ! -L "$p" ]; then
    remember "$1" "$2"
    at "$2"
    mkdir -m 700 "$p"
  fi
  at "$2"
  set_access "$p" "$3" "$4"
}

# stage_file STAGED OWNER MODE, from standard input.
stage_file() {
  at "$1"
  write_new "$p" "$2" "$3"
}

# stage_text STAGED TEXT and stage_copy STAGED FILE are for a directory that only root can write to, under umask 077.
# `finish_staged` follows them. The shell's own printf would not say why it has failed.
stage_text() {
  at "$1"
  discard "$p"
  printf %b "$2" 2>/dev/null >"$p" || printf %b "$2" | cat >"$p"
}

stage_copy() {
  at "$2"
  source=$p
  at "$1"
  discard "$p"
  cp "$source" "$p"
}

# finish_staged STAGED...: with $owner and $mode.
finish_staged() {
  [ -z "$owner" ] || chown -h "$owner" "$@"
  chmod "$mode" "$@"
  sync_many "$@"
}

# stage_link STAGED TARGET
stage_link() {
  at "$1"
  discard "$p"
  ln -s -- "$2" "$p"
}

# look_at PLACE...: sets $sums, for `keep_edit`.
look_at() { sums=$newline$(sum_files "$@" | tr '\0' '\n')$newline; }

# Whether the file is as an installed package has shipped it.
is_packaged() {
  [ -z "$root" ] && owners=$(dpkg-query --search "$1" 2>/dev/null) || return
  # shellcheck disable=SC2046
  ! dpkg --verify $(printf '%s\n' "$owners" | sed -n '/^diversion /!s/: \/.*//p' | tr -d ,) | grep -qF " $1"
}

# keep_edit SAVED PATH FOLDER KNOWN...: copies to FOLDER what hostc did not write, before it is replaced or removed.
# KNOWN is a hash, "-> TARGET", or "secret". With no saved original yet, it becomes the original instead.
keep_edit() {
  open_saved "$1" || return 0
  at "$2"
  if [ -L "$p" ]; then
    is="-> $(readlink "$p")"
  elif [ -f "$p" ]; then
    is=
  else
    return 0
  fi
  place=$p name=$2 folder=$3
  shift 3
  for known; do
    case $known:$is in
      secret:) if [ ! -e "$saved.written" ] || { [ ! "$place" -nt "$saved.written" ] && [ ! "$place" -ot "$saved.written" ]; }; then return; fi ;;
      *:) case $sums in *"$newline$known  $place$newline"*) return ;; esac ;;
      *) [ "$known" != "$is" ] || return 0 ;;
    esac
  done
  if is_same_file "$place" "$saved"; then return; fi
  if exists "$saved.none" && is_packaged "$place"; then
    cp -a "$place" "$saved" && rm "$saved.none"
  else
    set_aside "$place" "$name" "$folder"
  fi
}

# place PATH STAGED
place() {
  at "$2"
  staged=$p
  at "$1"
  if [ -d "$p" ] && [ ! -L "$p" ]; then rmdir "$p"; fi
  move_into "$staged" "$p"
}

# place_once SAVED PATH STAGED: a mount may have brought a file since the plan. Only a package's default gives way.
place_once() {
  at "$2"
  if exists "$p" && ! is_packaged "$p"; then drop "$3"; else
    remember "$1" "$2"
    place "$2" "$3"
    flush "${2%/*}/"
  fi
}

# remove_leaf SAVED PATH
remove_leaf() {
  at "$2"
  exists "$p" || return 0
  remember "$1" "$2"
  drop "$2"
}

make_folders() { mkdir -p "$@"; }
drop_folders() { rm -rf "$@"; }

# place_all FOLDER NAME...: moves staged files out of their folder, into the directory that holds it.
place_all() {
  at "$1"
  shift
  cd -P "$p" || return
  command mv -f "$@" ..
  cd / || return
}

# note_written SAVED PATH
note_written() {
  at "$1.written"
  stamp=$p
  at "$2"
  touch -r "$p" "$stamp"
}

drop() {
  for staged in "$@"; do
    at "$staged"
    discard "$p"
  done
}

# flush DIRECTORY...: makes the renames in them last.
flush() {
  for directory in "$@"; do
    shift
    within "$directory"
    if [ -d "$p/" ]; then set -- "$@" "$p/"; fi
  done
  [ $# = 0 ] || sync_many "$@"
}

# release SAVED PATH STAGED: puts back what was there before hostc, or what a package has shipped since.
release() {
  drop "$3"
  open_saved "$1" || :
  at "$3"
  staged=$p
  at "$2"
  if [ -d "$p" ] && [ ! -L "$p" ]; then
    :
  elif exists "$saved"; then
    mkdir -p "${p%/*}/"
    cp -a "$saved" "$staged"
    if [ -L "$staged" ]; then sync -f "${p%/*}/"; else sync "$staged"; fi
    move_into "$staged" "$p"
  elif exists "$saved.none" && [ -f "$p.dpkg-dist" ]; then
    cp -a "$p.dpkg-dist" "$staged"
    move_into "$staged" "$p"
  elif exists "$saved.none"; then
    discard "$p"
  fi
  forget "$1"
}

# release_directory SAVED PATH: it goes only if hostc made it and it is empty.
release_directory() {
  at "$1"
  if exists "$p.none"; then
    at "$2"
    rmdir "$p" 2>/dev/null || :
  fi
  forget "$1"
}

# restore_directory PATH OWNER MODE
restore_directory() {
  at "$1"
  set_access "$p" "$2" "$3"
}

# store_copy PATH COPY: the name of COPY is the hash that it has to have.
store_copy() {
  private_folder "${2%/*}"
  cp --reflink=auto "$1" "$2.new"
  sum=$(sha256sum <"$2.new")
  if [ "${sum%% *}" = "${2##*/}" ]; then mv -fT "$2.new" "$2"; else rm "$2.new"; fi
}

# prune_store FOLDER RECORDS. What stays is checked before any use, so nobody waits for it to reach the disk.
prune_store() {
  within "$2"
  records=$p
  within "$1"
  [ -d "$p" ] || return 0
  cd "$p" || return
  set -- "$records"/*.json
  if exists "$1"; then named=$(grep -oh '"sha256":"[0-9a-f]*"' "$@" || [ $? = 1 ]); else named=; fi
  { printf '%s\n' "$named" | cut -d '"' -f 4 && echo . && printf '%s\n' *; } |
    awk '$0 == "." { listed = 1; next } !listed { named[$0]; next } !($0 in named)' | xargs rm -f --
  sync -f . </dev/null >/dev/null 2>&1 &
}
