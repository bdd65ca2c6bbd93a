# BOOK is where a path's original is kept: a copy of what hostc replaced, or BOOK.none if there was
# nothing. It is written just before the first change, so it also sees what a package has brought.
# shellcheck shell=sh disable=SC2154

# remember BOOK PATH
remember() {
  at "$1"
  book=$p
  if exists "$book" || exists "$book.none"; then return; fi
  [ -d "${book%/*}" ] || { mkdir -p "${book%/*}" && chmod 700 "${book%/*}"; }
  at "$2"
  if [ -f "$p" ] || [ -L "$p" ]; then
    discard "$book.new"
    cp -a "$p" "$book.new"
    sync -f "${book%/*}"
    mv -fT "$book.new" "$book"
  elif ! exists "$p"; then
    : >"$book.none"
  fi
}

forget() {
  at "$1"
  discard "$p"
  discard "$p.none"
}

# make_parent BOOK PATH: a new one belongs to whoever owns the directory that it is made in.
make_parent() {
  within "$2"
  [ ! -d "$p" ] || return 0
  remember "$1" "$2"
  within "$2"
  mkdir -p "$p"
  [ -O "$p/.." ] || [ -n "$root" ] || chown -h --reference="$p/.." "$p"
}

# make_directory BOOK PATH OWNER MODE
make_directory() {
  at "$2"
  [ ! -L "$p" ] || fail "$2 is a symbolic link"
  if [ ! -d "$p" ]; then
    remember "$1" "$2"
    at "$2"
    mkdir -m 700 "$p"
  fi
  [ -z "$3" ] || chown -h "$3" "$p"
  # With four digits, chmod would leave a directory's set-id bits as they are.
  chmod "0$4" "$p"
}

# stage_file DRAFT OWNER MODE, from standard input.
stage_file() {
  at "$1"
  write_new "$p" "$2" "$3"
}

# stage_link DRAFT TARGET
stage_link() {
  at "$1"
  discard "$p"
  ln -s -- "$2" "$p"
}

# place BOOK PATH DRAFT
place() {
  remember "$1" "$2"
  at "$3"
  draft=$p
  at "$2"
  if [ -d "$p" ] && [ ! -L "$p" ]; then rmdir "$p"; fi
  mv -fT "$draft" "$p"
}

drop() {
  for draft in "$@"; do
    at "$draft"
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
  [ $# = 0 ] || sync "$@"
}

# set_aside PATH COPY
set_aside() {
  at "$2"
  copy=$p
  [ -d "${copy%/*}" ] || { mkdir -p "${copy%/*}" && chmod 700 "${copy%/*}"; }
  discard "$copy"
  at "$1"
  cp -a "$p" "$copy"
}

# release BOOK PATH DRAFT: puts back what was there before hostc.
release() {
  drop "$3"
  at "$1"
  book=$p
  at "$3"
  draft=$p
  at "$2"
  if [ -d "$p" ] && [ ! -L "$p" ]; then
    :
  elif exists "$book"; then
    mkdir -p "${p%/*}/"
    cp -a "$book" "$draft"
    sync -f "${p%/*}/"
    mv -fT "$draft" "$p"
  elif exists "$book.none"; then
    discard "$p"
  fi
  forget "$1"
}

# release_directory BOOK PATH: it goes only if hostc made it and it is empty.
release_directory() {
  at "$1"
  if exists "$p.none"; then
    at "$2"
    rmdir "$p" 2>/dev/null || :
  fi
  forget "$1"
}
