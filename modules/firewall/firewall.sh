#!/bin/sh
# firewall load     loads the rules, with sshd's ports open
# firewall follow   opens sshd's ports in the rules that are loaded
# firewall restore  loads the rules again, unless the firewall has been stopped
set -eu
PATH=/usr/sbin:/usr/bin:/sbin:/bin

# The config may not know them: a host keeps its own Port line, or its socket unit.
ssh_ports() {
  mkdir -p /run/sshd
  {
    sshd -T | grep -E '^(port|listenaddress) ' || echo 22
    systemctl cat ssh.socket | grep '^ListenStream=' || :
    ss -Hltnp | grep '"sshd"' | awk '$4 !~ /^(127\.|\[::1\])/ { print $4 }'
  } 2>/dev/null | sed -n 's/^\(.*[ :=]\)\{0,1\}\([0-9]\{1,5\}\)\( rdomain .*\)\{0,1\}$/add element inet hostc ssh { \2 }/p'
}

if [ "$1" = restore ] && ! systemctl is-active --quiet hostc-firewall; then exit 0; fi

case $1 in
load | restore) rules=$(cat /etc/hostc/firewall.nft && ssh_ports) ;;
follow) if nft list set inet hostc ssh >/dev/null 2>&1; then rules=$(ssh_ports); else exit 0; fi ;;
esac
printf '%s\n' "$rules" | nft -f -
