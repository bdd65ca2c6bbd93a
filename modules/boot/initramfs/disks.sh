# The system disks. In boot.conf, $members are their partitions. /hostc/storage has `open_disks` and `attach_disks` for them.
# shellcheck shell=sh disable=SC2154

# The disks of today, which need not be those that this generation was made with.
# shellcheck disable=SC1091
[ ! -e /hostc/disks.conf ] || . /hostc/disks.conf
# shellcheck disable=SC1091
. /hostc/storage

# A slow disk is waited for, and a dead one is not waited for long.
await_disks() {
  for second in $(seq 180); do
    present=0 absent=0
    for member in $members; do
      if [ -b "$member" ]; then present=1; else absent=1; fi
    done
    [ $absent = 1 ] || return 0
    if [ $present = 1 ] && [ "$second" -gt 20 ]; then break; fi
    sleep 1
  done
  echo "hostc: a system disk is missing; going on without it"
}
