# Describes a running machine's packages and storage.
# shellcheck shell=sh

section name
uname -n
section machine
sha256sum </etc/machine-id

section manual
apt-mark showmanual
section packages
dpkg-query --show --showformat='${Package}\t${Priority}\t${Essential}\t${db:Status-Status}\t${Pre-Depends}, ${Depends}\t${Provides}\n'

section drivers
for link in /sys/class/net/*/device/driver/module; do
  if [ -L "$link" ]; then printf '%s\t%s\n' "$link" "$(readlink "$link")"; fi
done
section resolver
if [ -e /run/systemd/resolve/resolv.conf ]; then show /run/systemd/resolve/resolv.conf; else show /etc/resolv.conf; fi

if [ -d /sys/module/zfs ] && have zfs && [ -n "$(zpool list -H -o name)" ]; then
  section pools
  zpool get -Hp all
  section datasets
  zfs get -Hp -t filesystem,volume type,mounted,canmount,mountpoint,volsize,encryptionroot
  zfs get -Hp -t filesystem,volume -s local all
fi
# This comes last, since its text is shown as it is.
section sanoid
show /etc/sanoid/sanoid.conf
