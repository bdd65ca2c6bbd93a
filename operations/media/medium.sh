# What the installer does besides when it has booted from a medium, which anyone may read and which knows no machine.
# shellcheck shell=sh disable=SC1090,SC2016,SC2154

make_host_key() { ssh-keygen -q -t ed25519 -N '' -C '' -f /run/hostc/key && mv /run/hostc/key /hostc/host-keys/medium; }

# The kernel's log reaches the screen and a serial console alike. It is told again whenever the addresses change.
announce() {
  told=none
  while sleep 3; do
    addresses=$(ip -oneline address show scope global | awk '{ sub(/\/.*/, "", $4); printf "%s ", $4 }')
    [ "$addresses" != "$told" ] || continue
    told=$addresses
    for lease in /run/net-*.conf; do
      [ ! -e "$lease" ] || (. "$lease" && printf 'nameserver %s\n' "$IPV4DNS0" "$IPV4DNS1")
    done | grep -v ' 0\.0\.0\.0$' >/etc/resolv.conf
    for line in 'No disk has been touched. This machine waits for `hostc install`.' \
      "Addresses: ${addresses:-none yet}" "Host key: $(cut -d ' ' -f 1,2 /run/hostc/key.pub)" \
      "Its fingerprint: $(ssh-keygen -l -f /run/hostc/key.pub | cut -d ' ' -f 2)"; do
      echo "<2>hostc: $line" >/dev/kmsg
    done
  done
}
