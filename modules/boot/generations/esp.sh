# The ESPs. Each is a whole copy of the boot files and of the menus for systemd-boot and GRUB.
# shellcheck shell=sh disable=SC2154,SC2086

# Sets $mounted. A disk that is away is brought up to date at the first boot that has it.
mount_esps() {
  [ -z "${mounted:-}" ] || return 0
  # shellcheck disable=SC1091
  [ ! -e "$store/disks.conf" ] || . "$store/disks.conf"
  for device in $esps; do
    place=$work/${device##*/}
    if [ -b "$device" ] && mkdir "$place" && mount -t vfat -o umask=0077 "$device" "$place"; then
      mounted="${mounted:-} $place"
    else
      echo "the ESP $device is not there, and is left out" >&2
    fi
  done
  [ -n "${mounted:-}" ] || fail 'no ESP is there'
}

# Whether a boot loader has used up a generation's one try.
was_tried() {
  mount_esps
  for esp in $mounted; do
    if [ -e "$esp/loader/entries/hostc-$1+0-1.conf" ] || grep -qsx "tried=$1" "$esp/grub/grubenv"; then return; fi
  done
  return 1
}

# Whether the initramfs of that try was still asking for the passphrase when it ended.
was_waiting() {
  for esp in $mounted; do
    if [ -e "$esp/hostc-waiting" ]; then return; fi
  done
  return 1
}

rescue_files() { cat "$store/rescue" && { cat "$store/rescue-drivers" 2>/dev/null || :; }; }

files_of() {
  {
    rescue_files
    for each in "$@"; do sed -n 's/^\(linux\|initrd\|overlay\) //p' "$records/$each"; done
  } | sort -u - "$store/disks"
}

# What else lies on an ESP counts, but the reserve does not: `fill` gives that up when it has to.
fits() {
  needed=$(cd "$store/files" && files_of "$@" | xargs du --block-size=1 --apparent-size --total | tail -n 1 | cut -f 1)
  for esp in $mounted; do
    ours=$(du --bytes --total "$esp/hostc" "$esp/hostc-reserve" 2>/dev/null | tail -n 1 | cut -f 1)
    # The boot loaders take up to 20 MiB.
    if [ -d "$esp/EFI/hostc" ]; then margin=2; else margin=24; fi
    [ $((needed + margin * 1048576)) -le $((ours + $(stat -f -c '%a * %S' "$esp"))) ] || return
  done
}

# choose DEFAULT: sets $kept. The oldest go first, but never the default, what it falls back to, or one that is in use.
choose() {
  kept=$(menu_order "$1")
  fallback=$(echo "$kept " | cut -d ' ' -f 2)
  spare=$(spare_for "$1")
  in_use=$(cat /run/hostc/booted-generation /run/hostc/booted-files "$converged" 2>/dev/null | tr '\n' ' ')
  for oldest in $(numbers | sort -n); do
    if [ "$(echo $kept | wc -w)" -le "$generations" ] && fits $kept; then return; fi
    case " $1 $fallback $spare $in_use " in *" $oldest "*) continue ;; esac
    kept=$(printf '%s\n' $kept | grep -vx "$oldest" | tr '\n' ' ')
  done
  fits $kept || fail 'an ESP is too small or too full for the generations that have to stay; delete what else is on it'
}

# copy FILE PLACE: unless it is there already.
copy() { cmp -s "$1" "$2" || put "$2" <"$1"; }

# Removes the boot files that neither the new menu nor an entry which is still on the ESP names.
drop_unnamed() {
  named="$files $(cat "$1"/loader/entries/hostc-*.conf 2>/dev/null || :)"
  for old in "$1"/hostc/*; do
    case $named in *"${old##*/}"*) ;; *) rm -f "$old" ;; esac
  done
}

# Whatever a menu names is there at every moment: entries go before their files, and come after them.
fill() {
  esp=$1
  mkdir -p "$esp/hostc" "$esp/loader/entries" "$esp/EFI/BOOT" "$esp/EFI/hostc" "$esp/grub" || return
  for old in "$esp"/loader/entries/hostc-*; do
    number=${old##*/hostc-}
    case " $kept rescue " in *" ${number%%[-+.]*} "*) ;; *) rm -f "$old" ;; esac
  done
  drop_unnamed "$esp"
  for name in $files; do
    [ -e "$esp/hostc/$name" ] || put "$esp/hostc/$name" <"$store/files/$name" || return
  done
  sync -f "$esp"
  for new in "$menus"/entries/*; do copy "$new" "$esp/loader/entries/${new##*/}" || return; done
  for old in "$esp"/loader/entries/hostc-*; do [ -e "$menus/entries/${old##*/}" ] || rm "$old"; done
  rm -f "$esp/hostc-waiting"
  copy "$menus/loader.conf" "$esp/loader/loader.conf" &&
    copy "$menus/grub.cfg" "$esp/grub/grub.cfg" &&
    copy "$menus/grubenv" "$esp/grub/grubenv" &&
    copy /usr/lib/systemd/boot/efi/systemd-bootx64.efi "$esp/EFI/hostc/systemd-bootx64.efi" &&
    copy /usr/lib/systemd/boot/efi/systemd-bootx64.efi "$esp/EFI/BOOT/BOOTX64.EFI" &&
    sync -f "$esp" || return
  drop_unnamed "$esp"
}

# The reserve lets a key be revoked on an ESP that something else has filled.
fill_with_reserve() {
  fill "$1" || { rm "$1/hostc-reserve" 2>/dev/null && fill "$1"; } || return
  [ -e "$1/hostc-reserve" ] || head -c 8M /dev/zero >"$1/hostc-reserve" 2>/dev/null || :
  copy_headers "$1"
  sync -f "$1"
}

# A copy of each system volume's LUKS header, where it can be had without that volume. The first block has a header's
# checksum. An outdated copy is overwritten, since it would still open with an earlier passphrase.
copy_headers() {
  [ -e /etc/crypttab ] || return 0
  while read -r name source _; do
    device=/dev/disk/by-uuid/${source#UUID=} header=$1/luks-headers/$name
    if [ ! -b "$device" ] || cmp -s -n 4096 "$device" "$header"; then continue; fi
    rm -f "$work/header"
    mkdir -p "${header%/*}" && cryptsetup luksHeaderBackup --header-backup-file "$work/header" "$device" &&
      dd if="$work/header" of="$header" bs=1M conv=notrunc,fsync status=none && continue
    rm -f "$header"
    echo "the ESP ${1##*/} has no copy of the LUKS header of $name" >&2
  done </etc/crypttab
}

# publish DEFAULT. `published` names the shared piece once every ESP that is there has it.
publish() {
  mount_esps
  upgrade_overlays
  choose "$1"
  files=$(files_of $kept)
  write_menus "$1"
  filled='' published=$(cat "$store/disks")
  for esp in $mounted; do
    if fill_with_reserve "$esp"; then filled=yes; else
      published=none
      echo "the ESP ${esp##*/} cannot be written, and is left out" >&2
    fi
  done
  [ -n "$filled" ] || fail 'no ESP could be written'
  note "$store/default" "$1"
  note "$store/published" "$published"
  for number in $(numbers); do
    case " $kept " in *" $number "*) ;; *) rm -f "$records/$number" "$records/$number.json" ;; esac
  done
  for old in "$store"/files/*; do
    case $files in *"${old##*/}"*) ;; *) rm "$old" ;; esac
  done
}

require_published() {
  cmp -s "$store/published" "$store/disks" || fail 'an ESP cannot be written, and would boot with the keys of before'
}
