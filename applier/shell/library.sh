# Functions that every session starts with. $root is set only for a plain directory, where nothing
# confines the shell and every path has to go through `at`.
# shellcheck shell=sh disable=SC2154

export LC_ALL=C DEBIAN_FRONTEND=noninteractive SYSTEMD_PAGER='' HOSTC_RUN=1
export PATH="/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin:$PATH"
unset CDPATH
umask 022
cd / || exit

fail() {
  printf '%s\n' "$*" >&2
  exit 1
}

have() { command -v "$1" >/dev/null; }

exists() { [ -e "$1" ] || [ -L "$1" ]; }

discard() { if exists "$1"; then rm -f -- "$1"; fi; }

# at PATH: sets $p to where PATH lies. Links among its parents lead where they would in a chroot.
at() {
  p=$1
  [ -n "$root" ] || return 0
  at_done='' at_rest=${1#/} at_hops=0
  while [ "$at_rest" != "${at_rest#*/}" ]; do
    at_part=${at_rest%%/*} at_rest=${at_rest#*/}
    case $at_part in
    '' | .) continue ;;
    ..) at_done=${at_done%/*} && continue ;;
    esac
    if [ -L "$root$at_done/$at_part" ]; then
      at_hops=$((at_hops + 1))
      [ $at_hops -le 40 ] || fail "$1: too many levels of symbolic links"
      at_link=$(readlink "$root$at_done/$at_part" && echo .) || exit
      case $at_link in /*) at_done='' ;; esac
      at_rest=${at_link%??}/$at_rest
    else
      at_done=$at_done/$at_part
    fi
  done
  p=$root$at_done/$at_rest
}

# within DIRECTORY: like `at`, but follows a link in the last place too.
within() {
  at "$1/"
  p=${p%/}
}

# names_in DIRECTORY: one line for each name that does not start with a dot.
names_in() {
  within "$1"
  cd "$p/" 2>/dev/null || return 0
  # All in one write, since each would travel as a packet of its own.
  set -- *
  if exists "$1"; then printf '%s\n' "$@"; fi
  cd / || return
}

describe_paths() { find "$@" -maxdepth 0 -printf '%p\0%y %m %U %G %s\0%l\0'; }

list_entries() { find "$1" -mindepth 1 -maxdepth 1 -printf '%f\0' | head -z -n 2000; }

# mark DIRECTORY NAME and unmark DIRECTORY NAME: an empty file as a note that outlives the run.
mark() {
  within "$1"
  [ -d "$p" ] || mkdir -p "$p"
  exists "$p/$2" || : >"$p/$2"
}

unmark() {
  within "$1"
  discard "$p/$2"
}

# write_new FILE OWNER MODE, from standard input. Owner and mode are set through the open file, so
# that whoever owns the directory cannot swap in a link.
write_new() {
  discard "$1"
  (
    umask 077
    set -C
    exec 4>"$1"
    cat >&4
    [ -z "$2" ] || chown "$2" /dev/fd/4
    chmod "$3" /dev/fd/4
    sync /dev/fd/4
  )
}

# replace PATH MODE, from standard input: the file is always whole, old or new.
replace() {
  at "$1"
  [ -d "${p%/*}/" ] || mkdir -p "${p%/*}"
  write_new "$p.hostc-new" '' "$2"
  mv -fT "$p.hostc-new" "$p"
  sync "${p%/*}/"
}

# first_file DIRECTORY: names one file that a mount there would hide. Empty directories do not count.
first_file() {
  if [ -d "$1" ]; then find "$1/" -xdev ! -type d -print -quit; elif exists "$1"; then echo "$1"; fi
}

require_nothing_hidden() {
  hidden=$(first_file "$1")
  [ -z "$hidden" ] || fail "a mount at $1 would hide $hidden; move what is there aside first"
}
