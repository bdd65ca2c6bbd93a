#!/bin/sh
# Keeps this host's generations: their snapshots, their boot files and the boot menus.
#
#   generations draft FROM NUMBER   clone generation FROM as the tree of the next one
#   generations verify DATASET      fail unless the tree's newest kernel has ZFS
#   generations seal DATASET NUMBER SYSTEM REASON
#   generations update DATASET FROM NUMBER   seal a generation that has the config of FROM, and newer packages
#   generations reject NUMBER OTHER the first has failed, so boot the other from now on
#   generations refresh SYSTEM      without ZFS, in place of those three: boot from today's kernel and settings
#   generations today ID USER...    keep today's keys, addresses and storage for every generation
#   generations select NUMBER       boot it from now on
#   generations booted              note that this boot came up, and whether another failed to
#   generations follow-kernel       on a lasting root, seal a generation if the kernel has changed
#   generations publish             bring every ESP up to date
#   generations published           fail if an ESP that is there was left out of that
#   generations accept NUMBER       the fallback from this generation is no longer a problem
#   generations tidy                destroy earlier roots whose time is up, and refill the pool's reserve
#   generations room                if the pool is full, give the system room from its reserve
#   generations loaders             install the boot loaders for this firmware
# shellcheck disable=SC1091,SC2154
set -eu
export LC_ALL=C PATH=/usr/sbin:/usr/bin:/sbin:/bin

# Its mounts are its own, and go when it ends, however it ends. Two commands make none.
case ${HOSTC_PRIVATE:-}:${1:-} in 1:* | :draft | :published) ;; *) HOSTC_PRIVATE=1 exec unshare --mount "$0" "$@" ;; esac

here=${0%/*}
. /etc/hostc/boot.conf
. "$here/records"
. "$here/boot-files"
. "$here/today"
. "$here/menus"
. "$here/esp"
. "$here/loaders"
. "$here/booted"
. "$here/root"

fail() {
  echo "$*" >&2
  exit 1
}

# Sets $twins to the generations that have the boot files which were just stored, newest first.
find_twins() {
  line_of "$tree/etc/kernel/cmdline"
  cmdline=$line twins=''
  list_numbers
  for each in $numbers; do
    load "$each"
    [ "$its_files" != "$linux $initrd $overlay $cmdline" ] || twins="$twins$each "
  done
}

# add_record NUMBER SYSTEM REASON: of the boot files that were just stored. It becomes the default.
add_record() {
  boots=untried
  find_twins
  for twin in $twins; do
    load "$twin"
    [ "$its_boots" != yes ] || boots=yes
  done
  printf '%s %s\n' format 2 created "$(date +%s)" version "$version" linux "$linux" initrd "$initrd" overlay "$overlay" \
    options "$cmdline" system "$2" reason "$3" status untried boots $boots | put "$records/$1"
  # `set -e` does not hold left of `||`.
  set +e
  (
    set -e
    publish "$1"
  )
  outcome=$?
  set -e
  [ $outcome != 0 ] || return 0
  rm "$records/$1"
  fail "generation $1 could not be put on the boot menu"
}

select_generation() {
  [ -e "$records/$1" ] || fail "there is no generation $1"
  [ "$(field "$1" status)" != failed ] || set_field "$1" status untried
  [ "$(field "$1" boots)" != no ] || set_field "$1" boots untried
  forget_tries
  rm -f "$store/accepted"
  publish "$1"
}

case ${1:-} in
booted)
  [ ! -e /run/hostc/came-up ] || exit 0
  await_login
  make_room
  ;;
room)
  make_room
  exit
  ;;
follow-kernel) [ -e /run/hostc/booted-generation ] || exit 0 ;;
esac

work=/run/hostc/work
for folder in "$store/files" "$records" $work; do [ -d "$folder" ] || mkdir -p "$folder"; done
exec 6<"$store"
flock 6
[ -z "${HOSTC_PRIVATE:-}" ] || mount -t tmpfs -o mode=700 tmpfs $work

command=${1:-}
[ $# = 0 ] || shift
case $command in
draft | seal | update | refresh | today | booted | tidy | loaders) "$command" "$@" ;;
verify) open_tree "$1" && require_bootable ;;
select) select_generation "$1" ;;
reject) set_field "$1" status failed && select_generation "$2" ;;
follow-kernel) follow_kernel ;;
accept) note "$store/accepted" "$1" ;;
published) require_published ;;
publish)
  store_shared
  publish "$(default_number)"
  ;;
*) fail "$(sed -n 's/^#   //p' "$0")" ;;
esac
