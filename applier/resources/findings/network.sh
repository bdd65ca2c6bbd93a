# Describes the network: what the kernel has, and which files put it there.
# shellcheck shell=sh

if have ip; then
  section links
  ip -json -details address
  for family in 4 6; do
    section "routes$family"
    ip -json -$family route show table all
    section "rules$family"
    ip -$family rule 2>/dev/null || :
  done
  section 'routing tables'
  quoted /etc/iproute2/rt_tables /etc/iproute2/rt_tables.d/*.conf
fi

# ifupdown_lines FILE DEPTH: its lines with continuations joined, and with those of each file that it sources in their place.
ifupdown_lines() (
  [ -f "$1" ] && [ "$2" -lt 10 ] || exit 0
  cd "${1%/*}" || exit
  sed -e ':a' -e '/^[[:space:]]*#/d' -e '/\\$/{N;s/\\\n/ /;ba' -e '}' "$1" | while read -r keyword rest || [ -n "$keyword" ]; do
    case $keyword in
    source | source-directory)
      for each in $rest; do
        case $each in /*) ;; *) each=$PWD/$each ;; esac
        if [ "$keyword" = source ]; then ifupdown_lines "$each" $(($2 + 1)); else
          for file in "$each"/*; do
            case ${file##*/} in *[!A-Za-z0-9_-]*) ;; *) ifupdown_lines "$file" $(($2 + 1)) ;; esac
          done
        fi
      done
      ;;
    *) printf ' %s %s\n' "$keyword" "$rest" ;;
    esac
  done
)
section ifupdown
ifupdown_lines /etc/network/interfaces 0

for state in /run/systemd/netif/links/*; do
  [ -f "$state" ] || continue
  file=$(sed -n 's/^NETWORK_FILE=//p' "$state")
  [ -n "$file" ] || continue
  section "networkd ${state##*/}"
  printf '%s\n' "$file"
  quoted "$file" "/etc/systemd/network/${file##*/}.d"/*.conf "/run/systemd/network/${file##*/}.d"/*.conf
done

# Only the addresses leave the machine, since these files hold passwords too.
addresses() { grep -Eo '([0-9]+\.){3}[0-9]+|[0-9A-Fa-f]*:[0-9A-Fa-f]*:[0-9A-Fa-f:]*' || :; }
section 'configured addresses'
{
  ifupdown_lines /etc/network/interfaces 0
  quoted /etc/systemd/network/*.network /etc/systemd/network/*.network.d/*.conf /run/systemd/network/*.network \
    /etc/netplan/*.yaml /etc/NetworkManager/system-connections/* /run/NetworkManager/system-connections/* /etc/dhcpcd.conf
} | sed 's/#.*//' | addresses
section 'floating addresses'
{
  [ ! -d /etc/keepalived ] || find -L /etc/keepalived -type f -exec awk '
    { sub(/[#!].*/, "") }
    /virtual_ipaddress/ { inside = 1; sub(/.*virtual_ipaddress[a-z_]*/, "") }
    inside { print; if (/}/) inside = 0 }' {} +
  quoted /var/lib/pacemaker/cib/cib.xml | grep 'name="ip"' || :
  ifupdown_lines /etc/network/interfaces 0 | grep '^ ucarp[-_]vip ' || :
} | addresses

section 'network managers'
for unit in NetworkManager dhcpcd; do
  if systemctl is-active --quiet "$unit.service" 2>/dev/null; then echo "$unit"; fi
done
if have resolvconf; then echo resolvconf; fi
