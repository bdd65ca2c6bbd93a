# systemd-networkd makes a bridge, bond or VLAN, but neither changes nor removes one. This does.
#
#   check|apply|undo link NAME KIND PARENT SETTING...   each setting as `ip -details link` shows it
#   check|apply|undo port NAME PORT
#
# A PARENT or PORT is a name or a hardware address. Only a VLAN has a parent.
# shellcheck shell=sh
action=$1 subject=$2 name=$3
shift 3

show() { ip -details -oneline link show "$@" 2>/dev/null; }

names_in() { sed 's/^[0-9]*: \([^:@]*\).*/\1/'; }

# find_link NAME|MAC: sets $found, which is empty for a card that is not there. A bond lends its address to its ports.
find_link() {
  case $1 in
  *:*) found=$(show | grep -vE ' (bridge forward_delay|bond mode|vlan protocol) ' | sed '/ perm_hwaddr /s/link.ether//' |
    grep -E " (link/ether|perm_hwaddr) $1 " | names_in | head -n 1) ;;
  *) found=$(show dev "$1" | names_in) ;;
  esac
}

is_port() { show master "$name" | names_in | grep -qxF -e "$found"; }

check_port() { find_link "$1" && { [ -z "$found" ] || is_port; }; }

check_link() {
  kind=$1 parent=$2
  shift 2
  label=$name:
  if [ -n "$parent" ]; then
    find_link "$parent"
    # A VLAN waits for its card.
    [ -n "$found" ] || return 0
    label=$name@$found:
  fi
  shown=$(show dev "$name") || return 1
  for setting in "$label" "$kind" "$@"; do
    case $shown in *" $setting "*) ;; *) return 1 ;; esac
  done
}

# The ports of a bond go down with it.
delete_link() {
  ports=$(show master "$name" | names_in)
  ip link delete dev "$name"
  for port in $ports; do ip link set dev "$port" up; done
}

# A bridge is changed in place, since guests would lose their network with it.
change_link() {
  shown=$(show dev "$name") || return 0
  case $1:$shown in bridge:*' bridge forward_delay '*) ;; *) delete_link && return ;; esac
  shift 2
  for setting; do
    case $shown in *" $setting "*) continue ;; esac
    case $setting in
    link/ether*) ip link set dev "$name" address "${setting#* }" ;;
    *) ip link set dev "$name" type bridge "${setting% *}" "${setting#* }" ;;
    esac
  done
}

change_port() { :; }

holds_within() {
  seconds=$1
  shift
  for _ in $(seq $((seconds * 2))); do
    if "check_$subject" "$@"; then return; fi
    sleep 0.5
  done
  return 1
}

# As after a takeover that is being undone.
is_defined_elsewhere() {
  grep -qsxF "$name" /var/lib/hostc/way-back/*/kept/links || ifquery "$name" >/dev/null 2>&1 ||
    grep -lsx "Name=$name" /etc/systemd/network/*.netdev /run/systemd/network/*.netdev | grep -qv '/05-hostc-'
}

# networkd would put back what it still has a file for in its memory.
if [ "$action" = undo ] && systemctl is-active --quiet systemd-networkd.service; then networkctl reload && sleep 1; fi

case $action:$subject in
check:*) "check_$subject" "$@" ;;
apply:*)
  holds_within 2 "$@" && exit
  "change_$subject" "$@"
  # networkd reads again only the files that have changed.
  touch /etc/systemd/network/05-hostc-*
  networkctl reload
  holds_within 20 "$@" && exit
  echo "systemd-networkd has not set up $name as declared:" >&2
  journalctl --quiet --unit=systemd-networkd --priority=warning --lines=5 --output=cat >&2
  exit 1
  ;;
undo:link) ! show dev "$name" >/dev/null || is_defined_elsewhere || delete_link ;;
undo:port)
  find_link "$1"
  if [ -z "$found" ] || ! is_port || is_defined_elsewhere; then exit 0; fi
  ip link set dev "$found" nomaster
  ip link set dev "$found" up
  ;;
esac
