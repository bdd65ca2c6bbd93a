# shellcheck shell=sh

# ask_dhcp LINK: prints the address that the new system would get, and then its name servers. It asks as that will, by
# the card's hardware address, and changes nothing here. Without an answer it prints nothing.
ask_dhcp() {
  # An initramfs runs no program from /run.
  cat >/var/tmp/print-lease <<'END'
#!/bin/sh
if [ "$1" = bound ]; then echo "$ip ${dns:-}" >/var/tmp/lease; fi
END
  chmod +x /var/tmp/print-lease
  rm -f /var/tmp/lease
  said=$(udhcpc -f -q -n -t 10 -T 3 -i "$1" -s /var/tmp/print-lease 2>&1) || :
  case $said in *'no lease'*) return 0 ;; esac
  cat /var/tmp/lease || fail "$said"
}
