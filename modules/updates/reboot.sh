# Whether a host needs a reboot, and whether now is a bad time. `hostc updates`, `hostc reboot` and automatic updates
# share this. It follows upgrades.sh, and changes nothing.
# shellcheck shell=sh

boot_store() { if [ -e /persist/hostc/boot/default ]; then echo /persist/hostc/boot; else echo /var/lib/hostc/boot; fi; }

# The overlay is left out: what it holds is for unlocking, and has no effect on a host that is up.
kernel_of() { grep -E '^(linux|initrd|options) ' "$1" | sort; }

# After a rollback, a fresh root runs with the packages of the generation that it has left. differing_packages POOL NUMBER
differing_packages() (
  copy=$(mktemp -d -p /run)
  trap 'rm -rf "$copy"' EXIT
  copy_package_state "$copy" "$@"
  package_versions --admindir="$copy" >"$copy/versions"
  package_versions | awk 'NR == FNR { wanted[$1] = $2; next } $1 in wanted && wanted[$1] != $2 && $1 !~ /^linux-/' "$copy/versions" -
)

generation_reasons() {
  boot=$(boot_store)
  read -r next <"$boot/default"
  files=$(cat /run/hostc/booted-files 2>/dev/null || cat /run/hostc/booted-generation)
  record=$boot/generations/$next
  if ! grep -qx 'boots no' "$record" && [ "$(kernel_of "$record")" != "$(kernel_of "$boot/generations/$files")" ]; then
    version=$(sed -n 's/^version //p' "$record")
    if [ "$version" = "$(uname -r)" ]; then echo 'the kernel, its initramfs or its parameters have changed'; else
      echo "Linux $version waits, and $(uname -r) runs"
    fi
  fi
  [ "$boot" = /persist/hostc/boot ] || return 0
  dataset=$(findmnt --noheadings --output SOURCE /)
  if [ "$(zfs get -H -o value hostc:use "$dataset")" = lasting ]; then
    [ "$(zfs get -H -o value hostc:generation "$dataset")" = "$next" ] || echo "generation $next waits"
  elif [ "$next" != "$(cat /var/lib/hostc/generation)" ] || [ -n "$(differing_packages "${dataset%%/*}" "$next")" ]; then
    echo "generation $next waits"
  fi
}

# The processes of this root, and not of a container, that have a program or library open which has been replaced.
outdated_programs() {
  for maps in $(grep -lsE ' /(usr/)?(lib|s?bin)[^ ]* \(deleted\)$' /proc/[0-9]*/maps || :); do
    # shellcheck disable=SC3013
    [ ! "${maps%maps}root" -ef / ] || cat "${maps%maps}comm" 2>/dev/null || :
  done | sort -u | awk 'NR <= 5 { printf "%s%s", (NR > 1 ? ", " : ""), $0 } END { if (NR > 5) printf " and %d more", NR - 5 }'
}

# One line for each.
reboot_reasons() {
  if [ -e /run/hostc/booted-generation ]; then generation_reasons; else
    find /boot -maxdepth 1 -name 'vmlinuz-*' -newerct "@$(sed -n 's/^btime //p' /proc/stat)" -printf '%f\n' |
      sed 's/^vmlinuz-\(.*\)/Linux \1 was installed after this boot/'
  fi
  if [ -e /run/reboot-required ]; then echo 'a package has asked for it, in /run/reboot-required'; fi
  programs=$(outdated_programs)
  [ -z "$programs" ] || echo "old code still runs in $programs"
}

# reboot_obstacles UNIT...: one line for each. The units are patterns for the jobs that a reboot must not cut short.
reboot_obstacles() {
  systemctl list-units --state=activating --full --plain --no-legend -- "$@" | awk '{ print $1, "runs" }'
  for name in $(grep -lsxE 'zfs|dpkg|apt|apt-get' /proc/[0-9]*/comm || :); do
    tr '\0' ' ' <"${name%comm}cmdline" 2>/dev/null && echo
  done | sed -En 's/^[^ ]*zfs (send|recv|receive) .*/a replication runs/p; s/^[^ ]*(dpkg|apt|apt-get) .*/apt or dpkg runs/p' | sort -u
  [ ! -e /proc/spl ] || zpool status | awk '$1 == "pool:" { pool = $2 } /scan: resilver.* in progress/ { print "the pool", pool, "resilvers" }'
  [ ! -e /proc/mdstat ] || awk '/^md/ { array = $1 } /(recovery|reshape) *=/ { print "the array", array, "is being rebuilt" }' /proc/mdstat
  if [ -e /persist/hostc/way-back/armed ] || [ -e /var/lib/hostc/way-back/armed ]; then
    echo 'an apply waits to be confirmed'
  elif { [ -d /var/lib/hostc ] && ! flock -n /var/lib/hostc true; } ||
    { [ -e /run/hostc/draft.lock ] && ! flock -n /run/hostc/draft.lock true; }; then
    echo 'an apply or an update runs'
  fi
}

# Whether clevis can get the passphrase now, from the TPM and Tang, as the initramfs would.
unlocks_itself() { timeout 60 clevis decrypt <"$(boot_store)/shared/clevis.jwe" >/dev/null; } 2>/dev/null
