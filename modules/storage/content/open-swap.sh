#!/bin/sh
# Usage: open-swap DEVICE NAME
# Makes /dev/mapper/NAME: swap space on DEVICE under a key that nobody knows.
set -eu
device=$1 name=$2

[ ! -e "/dev/mapper/$name" ] || exit 0

# Such swap looks like noise, so a signature means that the device holds something else.
signatures=$(wipefs --noheadings --output TYPE "$device")
if [ -n "$signatures" ]; then
  echo "$device holds $signatures, so it is not used as swap" >&2
  exit 1
fi

# Debian 12 and 13 differ in the defaults of plain mode.
cryptsetup open --batch-mode --type plain --cipher aes-xts-plain64 --key-size 512 --hash sha256 \
  --key-file /dev/urandom "$device" "$name"
mkswap "/dev/mapper/$name"
