#!/bin/sh
# up|resolve|down SETTINGS: one WireGuard link, on a running system or in the initramfs.
# Each line of SETTINGS.peers is KEY ADDRESSES KEEPALIVE [ENDPOINT].
# shellcheck disable=SC1090,SC2154
set -eu
PATH=$PATH:/usr/sbin:/usr/bin:/sbin:/bin
. "$2"
peers=$2.peers

configuration() {
  printf '[Interface]\nListenPort=%s\nPrivateKey=%s\n' "$port" "$(cat "$key")"
  while read -r peer addresses keepalive _; do
    printf '[Peer]\nPublicKey=%s\nAllowedIPs=%s\nPersistentKeepalive=%s\n' "$peer" "$addresses" "$keepalive"
  done <"$peers"
}

# Only for peers that have gone quiet: one that talks has shown where it is. A name that fails holds up no other.
resolve() {
  while read -r peer _ _ endpoint; do
    [ -n "$endpoint" ] || continue
    last=$(wg show "$link" latest-handshakes | grep -F "$peer" | cut -f 2)
    if [ $(($(date +%s) - ${last:-0})) -gt 135 ]; then
      WG_ENDPOINT_RESOLUTION_RETRIES=0 wg set "$link" peer "$peer" endpoint "$endpoint" || :
    fi
  done <"$peers"
}

stop_relaying() {
  echo 0 >"/proc/sys/net/ipv4/conf/$link/forwarding"
  for priority in 5101 5100; do ip rule del iif "$link" priority $priority 2>/dev/null || :; done
}

# Members get to each other, and no further.
relay() {
  [ -z "$(ip rule show iif "$link" to "$relay")" ] || return 0
  stop_relaying
  ip rule add iif "$link" to "$relay" priority 5100 lookup main
  ip rule add iif "$link" priority 5101 prohibit
  echo 1 >"/proc/sys/net/ipv4/conf/$link/forwarding"
}

case $1 in
up)
  [ -e "/sys/class/net/$link" ] || ip link add "$link" type wireguard
  configuration | wg syncconf "$link" /proc/self/fd/0
  if ! ip address show dev "$link" | grep -qF " $address "; then
    ip address flush dev "$link"
    ip address add "$address" dev "$link"
  fi
  ip link set "$link" up
  if [ -n "$relay" ]; then relay; elif ip rule 2>/dev/null | grep -qF " iif $link "; then stop_relaying; fi
  resolve
  ;;
resolve) [ ! -e "/sys/class/net/$link" ] || resolve ;;
down)
  [ -e "/sys/class/net/$link" ] || exit 0
  stop_relaying
  ip link delete "$link"
  ;;
esac
