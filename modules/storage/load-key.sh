#!/bin/sh
# Usage: load-key DATASET KEY-FILE
set -eu

status=$(zfs get -H -o value keystatus "$1")
[ "$status" != available ] || exit 0
# A change of passphrase that was cut short has left both keys, and ZFS knows one of them.
if [ -e "$2.new" ] && zfs load-key -L "file://$2.new" "$1"; then exit 0; fi
zfs load-key -L "file://$2" "$1"
