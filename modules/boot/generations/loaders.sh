# The boot loaders, and the firmware's entries for them.
# shellcheck shell=sh disable=SC2154,SC2086

# The network entries at the head of the boot order, from `efibootmgr --verbose` on standard input. A provider starts
# its rescue system through them.
leading_network_entries() {
  awk '
    /^BootOrder: / { count = split($2, order, ",") }
    /^Boot[0-9A-F][0-9A-F][0-9A-F][0-9A-F][* ]/ { entry[substr($1, 5, 4)] = $0 }
    END {
      for (i = 1; i <= count && entry[order[i]] ~ /MAC\(|IPv[46]\(|Uri\(|BBS\(Network|PXE|Network/; i++) print order[i]
    }'
}

# Under UEFI, a firmware that takes no entries still finds EFI/BOOT. The first disk is added last, to come first.
loaders() {
  mount_esps
  leading=''
  if [ -d /sys/firmware/efi ]; then
    leading=$(efibootmgr --verbose | leading_network_entries)
    for old in $(efibootmgr | sed -n 's/^Boot\([0-9A-F]\{4\}\)\*\{0,1\} hostc.*/\1/p'); do
      efibootmgr --quiet --bootnum "$old" --delete-bootnum || :
    done
  fi
  for esp in $(printf '%s\n' $mounted | tac); do
    partition=$(readlink -f "/dev/disk/by-partuuid/${esp##*/}")
    partition=$(readlink -f "/sys/class/block/${partition##*/}")
    disk=${partition%/*}
    if [ -d /sys/firmware/efi ]; then
      efibootmgr --quiet --create --disk "/dev/${disk##*/}" --part "$(cat "$partition/partition")" \
        --label "hostc ${disk##*/}" --loader '\EFI\hostc\systemd-bootx64.efi' || echo 'the firmware took no boot entry' >&2
    else
      grub-install --target=i386-pc --boot-directory="$esp" --locales= --fonts= --themes= "/dev/${disk##*/}"
    fi
  done
  if [ -n "$leading" ]; then
    order=$({ echo "$leading" && efibootmgr | sed -n 's/^BootOrder: //p' | tr , '\n'; } | awk '!seen[$0]++' | paste -s -d ,)
    efibootmgr --quiet --bootorder "$order" || echo 'the firmware did not take its network entries back first' >&2
  fi
  echo "$mounted" | put "$store/loaders"
}

follow_esps() { [ ! -e "$store/loaders" ] || [ "$(cat "$store/loaders")" = "$mounted" ] || loaders; }
