# The menus of systemd-boot and GRUB, written to $menus for the generations in $kept. `list_files` comes first.
# shellcheck shell=sh disable=SC2034,SC2154,SC2086

# entry ID TITLE OPTIONS LINUX INITRD...: adds it to both menus, below the earlier ones.
entry() {
  id=$1 heading=$2 options=$3 kernel=/hostc/$4 rank=$((rank + 1))
  shift 4
  set -- "$@" "$shared"
  {
    printf '%s\n' "title $heading" "sort-key hostc-$rank" "linux $kernel" "options $options"
    printf 'initrd /hostc/%s\n' "$@"
  } >"$menus/entries/$id.conf"
  {
    echo "menuentry '$heading' {"
    case $id in *+1) printf '  set tried=%s\n  save_env tried\n' "$number" ;; esac
    printf '  linux %s' "$kernel"
    set -f
    printf " '%s'" $options
    set +f
    printf '\n  initrd'
    printf ' /hostc/%s' "$@"
    printf '\n}\n'
  } >>"$menus/grub.cfg"
}

# generation_entry ID FILES WORDS: generation $number, from the boot files of generation FILES.
generation_entry() {
  load "$number"
  created=$its_created
  [ "$2" = "$number" ] || { load "$2" && set -- "$1" "$2" "$3 hostc.files=$2" " from the boot files of $2"; }
  entry "$1" "$title $number, $(date -u -d "@$created" '+%F %R'), Linux $its_version${4:-}" \
    "boot=hostc hostc.generation=$number $common$3 $its_options" "$its_linux" "$its_initrd" "$its_overlay"
}

# Boot files that have never worked get one try from the boot loader, if others have. The entry after them starts the
# same generation from those others. Only the initramfs, which counts a generation's own tries, goes back further.
default_entries() {
  load "$fallback"
  trial='' fallback_status=$its_status
  load $number
  boots=$its_boots
  if [ -n "${pool:-}" ] && [ "$its_status" != good ] && [ "$fallback_status" = good ]; then
    trial=" hostc.fallback=$fallback hostc.trial=$deadline"
  fi
  if [ "$boots" = yes ] || [ -z "$spare" ]; then
    generation_entry "hostc-$number" $number "$trial"
    return
  fi
  rescuer=$spare
  if [ "$boots" != no ]; then
    generation_entry "hostc-$number+1" $number "${trial:- hostc.trial=$deadline} hostc.wait=$deadline"
    printf '%s\n' "if [ \"\$tried\" = $number ]; then set default=1; fi" >>"$menus/grub.cfg"
  fi
  [ -z "${pool:-}" ] || generation_entry "hostc-$number-spare" "$spare" "$trial"
}

# write_menus DEFAULT
write_menus() {
  menus=$work/menus rank=100 common=panic=10 rescuer=$1
  [ -n "${resume_device:-}" ] || common="nohibernate $common"
  mkdir -p "$menus/entries"
  printf '%s\n' 'timeout 2' 'auto-entries no' >"$menus/loader.conf"
  printf '%s\n' 'set timeout=2' 'set fallback=1' 'load_env tried' \
    'if serial --speed=115200; then terminal_input --append serial; terminal_output --append serial; fi' >"$menus/grub.cfg"
  # GRUB writes into this block of 1024 bytes in place.
  { echo '# GRUB Environment Block' && printf %999s '' | tr ' ' '#'; } >"$menus/grubenv"
  for number in $kept; do
    if [ $number = "$1" ]; then default_entries; else generation_entry "hostc-$number" $number ''; fi
  done
  load "$rescuer"
  entry hostc-rescue 'Rescue system' "boot=hostc-installer $common $its_options" $rescue_files "$its_overlay"
}
