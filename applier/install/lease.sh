# shellcheck shell=sh

# ask_dhcp LINK: prints the address that the new system would get, and then its name servers. It asks as that will, by
# the card's hardware address, and changes nothing here. Without an answer it prints nothing.
ask_dhcp() {
  cat >/run/hostc/print-lease <<'END'
#!/bin/sh
if [ "$1" = bound ]; then echo "$ip ${dns:-}" >/run/hostc/lease; fi
END
  chmod +x /run/hostc/print-lease
  : >/run/hostc/lease
  udhcpc -f -q -n -t 10 -T 3 -i "$1" -s /run/hostc/print-lease >&2 || [ $? = 1 ]
  cat /run/hostc/lease
}
