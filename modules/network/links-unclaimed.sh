# ifupdown|NetworkManager LINK...
# Fails if that manager has one of the links, each given as a name, a pattern or a hardware address.
manager=$1
shift

case $manager in ifupdown) program=ifquery ;; *) program=nmcli ;; esac
command -v $program >/dev/null || exit 0

claimed() {
  case $manager in
    ifupdown) ifquery --list && ifquery --list --allow=hotplug ;;
    NetworkManager) LC_ALL=C nmcli -t -f DEVICE,STATE device | awk -F: '$2 != "unmanaged" { print $1 }' ;;
  esac 2>/dev/null
}

for name in $(claimed); do
  name=${name%%[:=]*}
  mac=$(cat "/sys/class/net/$name/address" 2>/dev/null)
  for link; do
    # shellcheck disable=SC2254 # The link may be a pattern.
    case $name in $link) exit 1 ;; esac
    [ "$mac" != "$link" ] || exit 1
  done
done
