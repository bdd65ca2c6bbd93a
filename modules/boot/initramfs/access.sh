# The network of the initramfs. /hostc/network describes it by calling the functions here.
# shellcheck shell=sh disable=SC1090,SC1091,SC2153,SC2154

end_tree() {
  # shellcheck disable=SC2013
  for child in $(grep -l "^PPid:.$1\$" /proc/[0-9]*/status 2>/dev/null | cut -d / -f 3); do
    end_tree "$child"
  done
  kill "$1" 2>/dev/null
}

# Keys, address and port are the host's, and come from the piece that all generations share. What this entry was made
# with stays as a second choice, in case today's cannot be reached.
# shellcheck disable=SC2034
take_todays_access() {
  today_ip=${IP:-} today_port=$port
  [ ! -e /hostc/today.conf ] || . /hostc/today.conf
  if [ "${today_dropbear:-}" = true ]; then dropbear=true; fi
  ports=$port
  [ "$today_port" = "$port" ] || ports="$today_port $port"
  [ -e /hostc/authorized_keys ] || return 0
  mkdir -p /hostc/home/.ssh
  cp /hostc/authorized_keys /hostc/home/.ssh/
}

load_drivers() {
  for module in "/hostc/drivers/$(uname -r)"/* /hostc/drivers/*; do
    if [ -f "$module" ]; then /hostc/insmod "$module" 2>/dev/null; fi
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

# route PREFIX [GATEWAY [metric COST]]: a gateway need not lie in the link's own prefix.
route() {
  case $1$2 in *:*) family=-6 ;; *) family=-4 ;; esac
  if [ -z "${2:-}" ]; then
    ip $family route add "$1" dev "$device" ${4:+metric "$4"}
  elif ! ip $family route add "$1" via "$2" dev "$device" ${4:+metric "$4"} 2>/dev/null; then
    ip $family route add "$2" dev "$device"
    ip $family route add "$1" via "$2" dev "$device" ${4:+metric "$4"}
  fi
}

# ask ARGUMENT...: never gives up, since after a power cut the router may be the last to come back. ipconfig drops a
# gateway outside the lease's own prefix, as that of a /32 is.
ask() {
  until ipconfig -t 10 "$@"; do sleep 2; done
  for lease in /run/net-*.conf; do
    if [ ! -e "$lease" ] || ip route | grep -q ^default; then continue; fi
    . "$lease"
    device=$DEVICE
    gateway=${IPV4GATEWAY:-0.0.0.0}
    [ "$gateway" = 0.0.0.0 ] || route default "$gateway"
  done
}

dhcp() { ask "$1" & }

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

# bring_up FILE IP: by the kernel's `ip=` if there is one, and else by the file.
bring_up() {
  if [ -n "$2" ]; then ask -d "$2"; else . "$1"; fi
  wait
}

has_address() { ip -o address | grep -q 'scope global'; }

# A gateway that ignores a ping still has to answer for its hardware address.
is_connected() {
  has_address || return
  gateways=$({ ip route && ip -6 route; } 2>/dev/null | sed -n 's/^default via \([^ ]*\).*/\1/p')
  [ -n "$gateways" ] || return 0
  for gateway in $gateways; do
    ping -c 1 -W 1 "$gateway" >/dev/null 2>&1
    if ip neigh | grep "^$gateway " | grep -q lladdr; then return; fi
  done
  return 1
}

is_visited() {
  for each in $ports; do
    if grep -qs "^ *[0-9]*: [0-9A-F]*:$(printf %04X "$each") [0-9A-F:]* 01 " /proc/net/tcp /proc/net/tcp6; then return; fi
  done
  return 1
}

delete_virtual_links() {
  # shellcheck disable=SC2013
  for each in $(grep -lsE '^DEVTYPE=(bridge|bond|vlan)$' /sys/class/net/*/uevent | cut -d / -f 5); do
    ip link delete dev "$each" 2>/dev/null
  done
}

take_down() {
  end_tree "$1"
  delete_virtual_links
  for card in /sys/class/net/*/device; do
    card=${card%/device}
    ip address flush dev "${card##*/}"
    ip link set "${card##*/}" down
  done
  rm -f /run/net-*.conf
}

# Today's settings, for as long as they lead anywhere. Otherwise they take turns with those of this entry.
alternate() {
  while :; do
    bring_up /hostc/network.today "$today_ip" &
    attempt=$!
    for _ in $(seq 12); do
      sleep 3
      if is_connected || is_visited; then wait && return; fi
    done
    take_down $attempt
    bring_up /hostc/network "${IP:-}" &
    attempt=$!
    sleep 120
    while is_visited; do sleep 10; done
    take_down $attempt
  done
}

# In the background, so that a network that is down does not keep the console from asking.
start_network() {
  (
    ip link set lo up
    if [ -e /hostc/network.today ] && { [ "$today_ip" != "${IP:-}" ] || ! cmp -s /hostc/network.today /hostc/network; }; then
      alternate
    else
      bring_up /hostc/network "${IP:-}"
    fi
  ) >/run/hostc/network.log 2>&1 &
  network=$!
}

stop_network() {
  end_tree "$network"
  delete_virtual_links
  for device in /sys/class/net/*; do
    device=${device##*/}
    [ "$device" != lo ] || continue
    ip link set "$device" down
    ip address flush dev "$device"
  done 2>/dev/null
  rm -f /run/net-*.conf
}
