# Functions that every session starts with. $root is set only for a plain directory, where nothing
# confines the shell and every path has to go through `at`.
# shellcheck shell=sh disable=SC2034,SC2154

export LC_ALL=C DEBIAN_FRONTEND=noninteractive SYSTEMD_PAGER='' HOSTC_RUN=1
export PATH="/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin:$PATH"
unset CDPATH
umask 022
cd / || exit
newline='
'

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

# leads_to LINK: prints where it leads, whether or not anything is there.
leads_to() {
  if [ -n "$root" ]; then
    within "$1"
    p=${p#"$root"}
    printf '%s\0' "${p:-/}"
  elif cd -P "$1" 2>/dev/null; then
    printf '%s\0' "$PWD"
  else
    realpath --zero --canonicalize-missing "$1"
  fi
}

# locate COMMAND PATH...: runs it on where the paths lie.
locate() {
  if [ -n "$root" ]; then
    locate_left=$# locate_command=$1
    shift
    while [ $((locate_left -= 1)) -gt 0 ]; do
      at "$1"
      shift
      set -- "$@" "$p"
    done
    set -- "$locate_command" "$@"
  fi
  "$@"
}

# sum_files PLACE...: the hashes of the regular files among them. A shell rebuilds a list slowly, so only if it has to.
sum_files() {
  for p; do
    [ ! -f "$p" ] || [ -L "$p" ] || continue
    for each; do
      shift
      if [ -f "$each" ] && [ ! -L "$each" ]; then set -- "$@" "$each"; fi
    done
    break
  done
  [ $# = 0 ] || sha256sum --zero "$@"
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
access_of() { stat -c %u-%g-%a "$1"; }
take_bytes() { dd bs=1M count="$1" iflag=count_bytes,fullblock status=none; }
private_folder() { [ -d "$1" ] || { mkdir -p "$1" && chmod 700 "$1"; }; }

# For many files, it is faster to sync each of their file systems once.
sync_many() {
  if [ $# -le 20 ]; then sync "$@"; else stat -c '%d %n' "$@" | sort -un | cut -d ' ' -f 2- | xargs -d '\n' sync -f; fi
}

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

# move_into STAGED PLACE. A file that is a mountpoint, as /etc/hostname is in a container, can only be written in place.
move_into() {
  if mv -fT "$1" "$2" 2>/dev/null; then return; fi
  if [ -L "$1" ] || [ ! -f "$2" ] || ! mountpoint -q "$2"; then mv -fT "$1" "$2"; else
    chmod go= "$2" && cat "$1" >"$2" && chown --reference="$1" "$2" && chmod --reference="$1" "$2" &&
      touch -r "$1" "$2" && sync "$2" && rm "$1"
  fi
}

is_same_file() {
  if [ -L "$1" ]; then [ -L "$2" ] && [ "$(readlink "$1")" = "$(readlink "$2")" ]; else [ ! -L "$2" ] && cmp -s "$1" "$2"; fi
}

# set_aside PLACE PATH FOLDER: copies a file or link there, under a name that ends in the start of its hash. With an
# empty FOLDER it gets a hidden second name where it is.
set_aside() {
  if [ -L "$1" ]; then aside=$(readlink "$1" | sha256sum); else aside=$(sha256sum <"$1"); fi
  aside=$(printf %.100s "${2##*/}").$(printf %.8s "$aside")
  if [ -n "$3" ]; then aside=$3/$aside; else aside=${2%/*}/.$aside; fi
  at "$aside"
  private_folder "${p%/*}/"
  if ! is_same_file "$1" "$p"; then
    discard "$p"
    { [ -z "$3" ] && ln -PT "$1" "$p" 2>/dev/null; } || cp -a "$1" "$p"
    sync -f "${p%/*}/"
  fi
  printf '%s\n' "$2 was edited on the host; a copy is in $aside" >>"$state/notices"
}

# captured COMMAND...: prints its output once it has ended. Through a pipe, a program that it leaves running would keep
# the reader waiting.
captured() (
  file=$(mktemp -p /run) || exit
  # shellcheck disable=SC2094
  exec 4>"$file" 5<"$file"
  rm "$file"
  if "$@" >&4 2>&1 4>&- 5<&-; then status=0; else status=$?; fi
  tail -c 65536 <&5
  exit $status
)

# first_file DIRECTORY: names one file that a mount there would hide. Empty directories do not count.
first_file() {
  if [ -d "$1" ]; then find "$1/" -xdev ! -type d -print -quit; elif exists "$1"; then echo "$1"; fi
}

require_nothing_hidden() {
  hidden=$(first_file "$1")
  [ -z "$hidden" ] || fail "a mount at $1 would hide $hidden; move what is there aside first"
}
