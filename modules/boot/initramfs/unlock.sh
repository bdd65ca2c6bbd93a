#!/bin/sh
# Opens every system disk with one passphrase: typed, or the first line of standard input.
# Without a terminal it says "ready" before it reads, and "unlocked" or "wrong" after.
# shellcheck disable=SC1091,SC2154
PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin
. /hostc/boot.conf
. /hostc/disks

if [ -e /run/hostc/installer ]; then
  if [ ! -t 0 ]; then echo rescue; fi
  if [ "${encryption:-}" = none ]; then
    attach_disks
    exit
  fi
else
  until [ -e /run/hostc/locked ]; do
    [ ! -e /run/hostc/unlocked ] || exit 0
    sleep 1
  done
  # Whoever gets this far over SSH has shown that these boot files can be reached.
  if [ -n "${SSH_CONNECTION:-}" ] && [ -p /run/hostc/trial ]; then echo reached 1<>/run/hostc/trial; fi
  if [ ! -t 0 ]; then echo ready; fi
fi

if [ -t 0 ]; then
  trap 'stty echo' EXIT
  stty -echo
  printf '\nDisk passphrase of %s: ' "$host"
fi
IFS= read -r passphrase || [ -n "$passphrase" ] || exit 1
if [ -t 0 ]; then echo; fi

# The console, dropbear and clevis take turns. One that was killed holds nobody up.
until ln -s $$ /run/hostc/opening 2>/dev/null; do
  sleep 1
  grep -qs '^State:.[^Z]' "/proc/$(readlink /run/hostc/opening || echo $$)/status" || rm -f /run/hostc/opening
done
open_disks
status=$?
rm -f /run/hostc/opening
case $status in
0)
  if [ -e /run/hostc/installer ]; then attach_disks; fi
  echo unlocked
  : >/run/hostc/unlocked
  rm -f /run/hostc/locked
  ;;
2) echo wrong ;;
esac
exit $status
