#!/bin/sh
# Keeps this host's generations: their snapshots, their boot files and the boot menus.
#
#   generations draft FROM NUMBER   clone generation FROM as the tree of the next one
#   generations verify DATASET      fail unless the tree's newest kernel has ZFS
#   generations seal DATASET NUMBER SYSTEM REASON
#   generations refresh SYSTEM      without ZFS, in place of those three: boot from today's kernel and settings
#   generations select NUMBER       boot it from now on
#   generations booted              note that this boot came up, and whether another failed to
#   generations follow-kernel       on a lasting root, seal a generation if the kernel has changed
#   generations publish             bring every ESP up to date
#   generations loaders             install the boot loaders for this firmware
# shellcheck disable=SC1091,SC2154
set -eu
export LC_ALL=C PATH=/usr/sbin:/usr/bin:/sbin:/bin

# Its mounts are its own, and go when it ends, however it ends.
[ -n "${HOSTC_PRIVATE:-}" ] || HOSTC_PRIVATE=1 exec unshare --mount "$0" "$@"

here=${0%/*}
. /etc/hostc/boot.conf
. "$here/records"
. "$here/boot-files"
. "$here/esp"
. "$here/root"

fail() {
  echo "$*" >&2
  exit 1
}

# add_record NUMBER SYSTEM REASON: of the boot files that were just stored. It becomes the default.
add_record() {
  printf '%s %s\n' created "$(date +%s)" version "$version" linux "$linux" initrd "$initrd" overlay "$overlay" \
    options "$(cat "$tree/etc/kernel/cmdline")" system "$2" reason "$3" status untried | put "$records/$1"
  (publish "$1") || {
    rm "$records/$1"
    fail "generation $1 could not be put on the boot menu"
  }
}

follow_esps() { [ ! -e "$store/loaders" ] || [ "$(cat "$store/loaders")" = "$mounted" ] || loaders; }

select_generation() {
  [ -e "$records/$1" ] || fail "there is no generation $1"
  [ "$(field "$1" status)" != failed ] || set_status "$1" untried
  publish "$1"
}

reachable() { systemctl is-active --quiet ssh.service ssh.socket && [ -n "$(ip -o address show scope global)" ]; }

booted() {
  number=$(cat /run/hostc/booted-generation)
  default=$(default_number)
  note_boot
  if [ -e "$records/$number" ]; then
    if [ "$number" != "$default" ] && [ "$(field "$default" status)" = untried ] && was_tried "$default"; then
      echo "generation $default did not come up, so generation $number is the default again"
      set_status "$default" failed
      default=$number
    fi
    set_status "$number" good
    echo "$number" | put "$store/came-up"
  fi
  if [ -p /run/hostc/trial ]; then echo booted 1<>/run/hostc/trial; fi
  publish "$default"
  : >/run/hostc/came-up
}

case ${1:-} in
booted)
  [ ! -e /run/hostc/came-up ] || exit 0
  if [ -p /run/hostc/trial ]; then until reachable; do sleep 2; done; fi
  ;;
follow-kernel) [ -e /run/hostc/booted-generation ] || exit 0 ;;
esac

mkdir -p "$store/files" "$records" /run/hostc/work
exec 6<"$store"
flock 6
work=/run/hostc/work
mount -t tmpfs -o mode=700 tmpfs $work

command=${1:-}
[ $# = 0 ] || shift
case $command in
draft | seal | refresh | booted | loaders) "$command" "$@" ;;
verify) open_tree "$1" && require_bootable ;;
select) select_generation "$1" ;;
follow-kernel) follow_kernel ;;
publish)
  store_shared
  publish "$(default_number)"
  ;;
*) fail "$(sed -n 's/^#   //p' "$0")" ;;
esac
