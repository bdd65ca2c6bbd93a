#!/bin/sh
# Usage: import-pool POOL SECONDS [DEVICE...]
# Imports the pool unless it is there already. It never forces: a pool that another machine may be using stays out.
set -eu
pool=$1 seconds=${2%.*}
shift 2

imported() { zpool list -H -o name "$pool" >/dev/null 2>&1; }

present() {
  for device; do [ -e "$device" ] || return 1; done
}

while [ "$seconds" -gt 0 ]; do
  if imported; then exit 0; fi
  # An import before a slow disk has appeared would leave the pool degraded.
  if present "$@" && zpool import -N "$pool" 2>/dev/null; then exit 0; fi
  sleep 2
  seconds=$((seconds - 2))
done

imported || zpool import -N "$pool"
