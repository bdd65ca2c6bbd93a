# shellcheck shell=sh

# Debian 12's systemd-networkd leaves the addresses that it finds when it first starts. A login at one of those would
# confirm settings that were never tried. So once it has told which links are hostc's, it starts again on bare ones.
start_networkd_afresh() {
  for _ in $(seq 50); do
    networkctl --no-legend --no-pager list | grep -qE ' (pending|initialized) *$' || break
    sleep 0.2
  done
  indexes=$(grep -ls '^NETWORK_FILE=/etc/systemd/network/[0-9][0-9]-hostc-' /run/systemd/netif/links/* | sed 's|.*/||')
  [ -n "$indexes" ] && have ip || return 0
  systemctl stop systemd-networkd.socket systemd-networkd.service
  for index in $indexes; do
    link=$(ip -oneline link | sed -n "s/^$index: \([^:@]*\).*/\1/p")
    ip address flush dev "$link" scope global
    ip -6 route flush dev "$link" protocol boot 2>/dev/null || :
  done
  control start systemd-networkd.service
}
