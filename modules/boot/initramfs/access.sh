# The network of the initramfs. /hostc/network describes it by calling the functions here.
# shellcheck shell=sh disable=SC1091

end_tree() {
  # shellcheck disable=SC2013
  for child in $(grep -l "^PPid:.$1\$" /proc/[0-9]*/status 2>/dev/null | cut -d / -f 3); do
    end_tree "$child"
  done
  kill "$1" 2>/dev/null
}

load_drivers() {
  for module in /hostc/drivers/*; do
    if [ -e "$module" ]; then /hostc/insmod "$module" 2>/dev/null; fi
  done
}

# link NAME MAC: makes $device the link with that hardware address or, without one, that name.
link() {
  for _ in $(seq 60); do
    device=$1
    if [ -n "$2" ]; then device=$(grep -ilx "$2" /sys/class/net/*/address | head -n 1 | cut -d / -f 5); fi
    if [ -n "$device" ] && ip link set "$device" up; then
      taken="${taken:-} $device"
      return
    fi
    sleep 1
  done
}

mtu() { ip link set "$device" mtu "$1"; }

address() { ip address add "$1" dev "$device"; }

# route PREFIX [GATEWAY]: a gateway need not lie in the link's own prefix.
route() {
  case $1$2 in *:*) family=-6 ;; *) family=-4 ;; esac
  if [ -z "${2:-}" ]; then
    ip $family route add "$1" dev "$device"
  elif ! ip $family route add "$1" via "$2" dev "$device" 2>/dev/null; then
    ip $family route add "$2" dev "$device"
    ip $family route add "$1" via "$2" dev "$device"
  fi
}

# dhcp LINK: never gives up, since after a power cut the router may be the last to come back.
dhcp() {
  until ipconfig -t 10 "$1"; do sleep 2; done &
}

# On every other card, each by itself: ipconfig would stop at the first that gets an answer. A card may appear late.
dhcp_elsewhere() {
  while :; do
    for card in /sys/class/net/*/device; do
      [ -e "$card" ] || continue
      card=${card%/device}
      case "${taken:-} " in *" ${card##*/} "*) continue ;; esac
      taken="${taken:-} ${card##*/}"
      dhcp "${card##*/}"
    done
    sleep 5
  done
}

# In the background, so that a network that is down does not keep the console from asking.
start_network() {
  (
    ip link set lo up
    if [ -n "${IP:-}" ]; then
      until ipconfig -t 10 -d "$IP"; do sleep 2; done
    else
      . /hostc/network
      wait
    fi
  ) >/run/hostc/network.log 2>&1 &
  network=$!
}

stop_network() {
  end_tree "$network"
  for device in /sys/class/net/*; do
    device=${device##*/}
    [ "$device" != lo ] || continue
    ip link set "$device" down
    ip address flush dev "$device"
  done 2>/dev/null
  rm -f /run/net-*.conf
}
