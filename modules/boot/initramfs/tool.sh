#!/bin/sh
# Runs a program of the system. It has a root of its own, so that its libraries replace none of the initramfs.
# shellcheck disable=SC1090,SC1091,SC2154
. /hostc/boot.conf
[ ! -e /hostc/today.conf ] || . /hostc/today.conf
nameservers="${today_nameservers:-} $nameservers"
for lease in /run/net-*.conf; do
  [ ! -e "$lease" ] || nameservers="$nameservers $(. "$lease" && echo "$IPV4DNS0 $IPV4DNS1")"
done
for server in $nameservers; do
  [ "$server" = 0.0.0.0 ] || echo "nameserver $server"
done >/hostc/tools/etc/resolv.conf
PATH=/usr/bin:/usr/sbin:/bin:/sbin exec chroot /hostc/tools "$@"
