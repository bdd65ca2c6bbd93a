# The ESPs. Each is a whole copy of the boot files and of the menus for systemd-boot and GRUB.
# shellcheck shell=sh disable=SC2034,SC2154,SC2086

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

# Sets $rescue_files: a kernel, and the parts of its initramfs.
list_rescue_files() {
  rescue_files=''
  for list in "$store/rescue" "$store/rescue-drivers"; do
    [ -e "$list" ] || [ "$list" = "$store/rescue" ] || continue
    while read -r line; do rescue_files="$rescue_files $line"; done <"$list"
  done
}

add_files() { for name; do case "$files " in *" $name "*) ;; *) files="$files $name" ;; esac done; }

# list_files NUMBER...: sets $files to all that a menu of these generations names.
list_files() {
  list_rescue_files
  read -r shared <"$store/disks"
  files=''
  add_files $rescue_files $shared
  for each; do
    load "$each"
    add_files $its_linux $its_initrd $its_overlay
  done
}

# total_in OUTPUT: sets $total to the number in the last line of `du --total`.
total_in() { total=${1%?total} && total=${total##*[!0-9]}; }

# What else lies on an ESP counts, but the reserve does not: `fill` gives that up when it has to.
fits() {
  list_files "$@"
  total_in "$(cd "$store/files" && exec du --bytes --total $files)"
  needed=$total
  for esp in $mounted; do
    total_in "$(du --bytes --total "$esp/hostc" "$esp/hostc-reserve" 2>/dev/null)"
    # The boot loaders take up to 20 MiB.
    if [ -d "$esp/EFI/hostc" ]; then margin=2; else margin=24; fi
    [ $((needed + margin * 1048576)) -le $((total + $(stat -f -c '%a * %S' "$esp"))) ] || return
  done
}

can_keep() { [ $# -le "$generations" ] && fits "$@"; }

# choose DEFAULT: sets $kept. The oldest go first, but never the default, what it falls back to, or one that is in use.
choose() {
  order_menu "$1"
  find_spare "$1"
  kept=$order oldest_first=''
  for each in $numbers; do oldest_first="$each $oldest_first"; done
  set -- $order ''
  fallback=$2 staying="$1 $2 $spare"
  for file in /run/hostc/booted-generation /run/hostc/booted-files "$converged"; do
    line_of "$file"
    staying="$staying $line"
  done
  for oldest in $oldest_first; do
    case " $staying " in *" $oldest "*) continue ;; esac
    if can_keep $kept; then return; fi
    set -- $kept
    kept=''
    for each; do [ "$each" = "$oldest" ] || kept="$kept $each"; done
  done
  fits $kept || fail 'an ESP is too small or too full for the generations that have to stay; delete what else is on it'
}

# copy FILE PLACE: unless it is there already.
copy() { cmp -s "$1" "$2" || put "$2" <"$1"; }

# Removes the boot files that neither the new menu nor an entry which is still on the ESP names.
drop_unnamed() {
  named=''
  for old in "$1"/hostc/*; do
    case $files in *"${old##*/}"*) continue ;; esac
    [ -n "$named" ] || named="$files $(cat "$1"/loader/entries/hostc-*.conf 2>/dev/null || :)"
    case $named in *"${old##*/}"*) ;; *) rm -f "$old" ;; esac
  done
}

# copy_entries DIRECTORY: a new generation moves every entry down the menu, so they are written together.
copy_entries() {
  entries=$1 staging=$1.hostc-new
  set --
  for new in "$menus"/entries/*; do set -- "$@" "$entries/${new##*/}"; done
  [ "$(cat "$menus"/entries/*)" != "$(cat "$@" 2>/dev/null)" ] || return 0
  [ ! -e "$staging" ] || rm -r "$staging"
  cp -r "$menus/entries" "$staging" && sync -f "$staging" && mv "$staging"/* "$entries/" && rmdir "$staging" &&
    sync -f "$entries" && return
  rm -rf "$staging"
  return 1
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
  copy_entries "$esp/loader/entries" || return
  for old in "$esp"/loader/entries/hostc-*; do [ -e "$menus/entries/${old##*/}" ] || rm "$old"; done
  [ ! -e "$esp/hostc-waiting" ] || rm "$esp/hostc-waiting"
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
  list_files $kept
  write_menus "$1"
  filled='' published=$shared
  for esp in $mounted; do
    if fill_with_reserve "$esp"; then filled=yes; else
      published=none
      echo "the ESP ${esp##*/} cannot be written, and is left out" >&2
    fi
  done
  [ -n "$filled" ] || fail 'no ESP could be written'
  note "$store/default" "$1"
  note "$store/published" "$published"
  for number in $numbers; do
    case " $kept " in *" $number "*) ;; *) rm -f "$records/$number" "$records/$number.json" ;; esac
  done
  for old in "$store"/files/*; do
    case $files in *"${old##*/}"*) ;; *) rm "$old" ;; esac
  done
}

require_published() {
  cmp -s "$store/published" "$store/disks" || fail 'an ESP cannot be written, and would boot with the keys of before'
}
