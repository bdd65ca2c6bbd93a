# Bridges, bonds and VLANs. These functions are part of /hostc/network itself, so that the boot files of an earlier
# generation can use today's network too.
# shellcheck shell=sh disable=SC2034

# make_link NAME KIND MAC
make_link() {
  device=$1
  ip link add name "$1" type "$2"
  [ -z "$3" ] || ip link set dev "$1" address "$3"
}

# bond NAME MAC MODE CARD...: the driver makes a bond0 when it loads.
bond() {
  [ -n "${has_bond:-}" ] || ip link delete dev bond0 2>/dev/null
  has_bond=yes
  make_link "$1" bond "$2"
  echo "$3" >"/sys/class/net/$1/bonding/mode"
  echo 100 >"/sys/class/net/$1/bonding/miimon"
  shift 3
  for card; do ip link set dev "$card" down && ip link set dev "$card" master "$device"; done
  ip link set dev "$device" up
}

# bridge NAME MAC stp|'' PORT...
bridge() {
  make_link "$1" bridge "$2"
  [ -z "$3" ] || echo 1 >"/sys/class/net/$1/bridge/stp_state"
  shift 3
  for card; do ip link set dev "$card" master "$device"; done
  ip link set dev "$device" up
}

# vlan NAME ID PARENT
vlan() {
  device=$1
  ip link add link "$3" name "$1" type vlan id "$2"
  ip link set dev "$1" up
}
