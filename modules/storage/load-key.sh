#!/bin/sh
# Usage: load-key DATASET KEY-FILE
set -eu

status=$(zfs get -H -o value keystatus "$1")
[ "$status" = available ] || zfs load-key -L "file://$2" "$1"
