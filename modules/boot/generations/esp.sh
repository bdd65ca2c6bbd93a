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

files_of() {
  for each in "$@"; do
    for key in linux initrd overlay; do field "$each" $key; done
  done | sort -u - "$store/rescue" "$store/disks"
}

fits() {
  needed=$(cd "$store/files" && files_of "$@" | xargs du --bytes --total | tail -n 1 | cut -f 1)
  for esp in $mounted; do
    # The boot loaders take up to 20 MiB.
    [ $((needed + 24 * 1048576)) -le $(($(stat -f -c '%b * %S' "$esp"))) ] || return
  done
}

# choose DEFAULT: sets $kept. The oldest go first, but never the default, its fallback, or one that is in use.
choose() {
  kept=$(menu_order "$1")
  fallback=$(echo "$kept " | cut -d ' ' -f 2)
  in_use=$(cat /run/hostc/booted-generation "$converged" 2>/dev/null | tr '\n' ' ')
  for oldest in $(numbers | sort -n); do
    if [ "$(echo $kept | wc -w)" -le "$generations" ] && fits $kept; then return; fi
    case " $1 $fallback $in_use " in *" $oldest "*) continue ;; esac
    kept=$(printf '%s\n' $kept | grep -vx "$oldest" | tr '\n' ' ')
  done
  fits $kept || fail 'an ESP is too small for the generations that have to stay'
}

# entry ID TITLE OPTIONS LINUX INITRD...: adds it to both menus, below the earlier ones.
entry() {
  id=$1 heading=$2 options=$3 kernel=/hostc/$4 rank=$((rank + 1))
  shift 4
  set -- "$@" "$(cat "$store/disks")"
  {
    printf '%s\n' "title $heading" "sort-key hostc-$rank" "linux $kernel" "options $options"
    printf 'initrd /hostc/%s\n' "$@"
  } >"$menus/entries/$id.conf"
  {
    echo "menuentry '$heading' {"
    case $id in *+1) printf '  set tried=%s\n  save_env tried\n' "$number" ;; esac
    printf '  linux %s%s\n' "$kernel" "$(set -f && printf " '%s'" $options)"
    printf '  initrd%s\n}\n' "$(printf ' /hostc/%s' "$@")"
  } >>"$menus/grub.cfg"
}

# A generation that has never come up gets one try, if there is one to fall back to.
write_menus() {
  menus=$work/menus rank=100 common=panic=10
  [ -n "${resume_device:-}" ] || common="nohibernate $common"
  mkdir -p "$menus/entries"
  printf '%s\n' 'timeout 2' 'auto-entries no' >"$menus/loader.conf"
  printf '%s\n' 'set timeout=2' 'set fallback=1' 'load_env tried' "if [ \"\$tried\" = $1 ]; then set default=1; fi" \
    'if serial --speed=115200; then terminal_input --append serial; terminal_output --append serial; fi' >"$menus/grub.cfg"
  for number in $kept; do
    status=$(field $number status) id=hostc-$number trial=''
    if [ "$status" != good ] && [ "$(field "$fallback" status)" = good ]; then
      trial="hostc.trial=$deadline"
      if [ $number = "$1" ]; then id=$id+1; fi
    fi
    entry "$id" "$title $number, $(date -u -d "@$(field $number created)" '+%F %R'), Linux $(field $number version)" \
      "boot=hostc hostc.generation=$number $common $trial $(field $number options)" \
      "$(field $number linux)" "$(field $number initrd)" "$(field $number overlay)"
  done
  number=$1
  if [ "$(field "$1" status)" != good ] && [ "$(field "$fallback" status)" = good ]; then number=$fallback; fi
  # shellcheck disable=SC2046
  entry hostc-rescue 'Rescue system' "boot=hostc-installer $common $(field $number options)" \
    $(cat "$store/rescue") "$(field $number overlay)"
}

# copy FILE PLACE: unless it is there already.
copy() { cmp -s "$1" "$2" || put "$2" <"$1"; }

# Whatever a menu names is there at every moment: entries go before their files, and come after them.
fill() {
  esp=$1
  mkdir -p "$esp/hostc" "$esp/loader/entries" "$esp/EFI/BOOT" "$esp/EFI/hostc" "$esp/grub"
  for old in "$esp"/loader/entries/hostc-*; do
    number=${old##*/hostc-}
    case " $kept rescue " in *" ${number%%[+.]*} "*) ;; *) rm -f "$old" ;; esac
  done
  for old in "$esp"/hostc/*; do
    case $files in *"${old##*/}"*) ;; *) rm -f "$old" ;; esac
  done
  for name in $files; do
    [ -e "$esp/hostc/$name" ] || put "$esp/hostc/$name" <"$store/files/$name" || return
  done
  for new in "$menus"/entries/*; do copy "$new" "$esp/loader/entries/${new##*/}" || return; done
  for old in "$esp"/loader/entries/hostc-*; do [ -e "$menus/entries/${old##*/}" ] || rm "$old"; done
  # GRUB writes into this block of 1024 bytes in place.
  { echo '# GRUB Environment Block' && printf %999s '' | tr ' ' '#'; } >"$menus/grubenv"
  copy "$menus/loader.conf" "$esp/loader/loader.conf" &&
    copy "$menus/grub.cfg" "$esp/grub/grub.cfg" &&
    copy "$menus/grubenv" "$esp/grub/grubenv" &&
    copy /usr/lib/systemd/boot/efi/systemd-bootx64.efi "$esp/EFI/hostc/systemd-bootx64.efi" &&
    copy /usr/lib/systemd/boot/efi/systemd-bootx64.efi "$esp/EFI/BOOT/BOOTX64.EFI" &&
    sync -f "$esp"
}

# publish DEFAULT
publish() {
  mount_esps
  choose "$1"
  files=$(files_of $kept)
  write_menus "$1"
  filled=''
  for esp in $mounted; do
    if fill "$esp"; then filled=yes; else echo "the ESP ${esp##*/} cannot be written, and is left out" >&2; fi
  done
  [ -n "$filled" ] || fail 'no ESP could be written'
  echo "$1" | put "$store/default"
  for number in $(numbers); do
    case " $kept " in *" $number "*) ;; *) rm -f "$records/$number" "$records/$number.json" ;; esac
  done
  for old in "$store"/files/*; do
    case $files in *"${old##*/}"*) ;; *) rm "$old" ;; esac
  done
}

# Under UEFI, a firmware that takes no entries still finds EFI/BOOT. The first disk is added last, to come first.
loaders() {
  mount_esps
  if [ -d /sys/firmware/efi ]; then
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
  echo "$mounted" | put "$store/loaders"
}
