# The generations of `boot.enable`. There is one root, so each is only a kernel, its initramfs and their settings.
# shellcheck shell=sh disable=SC2034,SC2154

store=/var/lib/hostc/boot records=/var/lib/hostc/boot/generations converged=/dev/null title='Boot files' tree=''

note_boot() { :; }

find_record() {
  for each in $(numbers); do
    if [ "$(for key in linux initrd overlay options; do field "$each" $key; done)" = \
      "$(printf '%s\n' "$linux" "$initrd" "$overlay" "$(cat /etc/kernel/cmdline)")" ]; then
      echo "$each"
      return
    fi
  done
}

# refresh SYSTEM: what has failed to come up gets no second try while there is anything else to boot.
refresh() {
  store_boot_files
  store_disks
  mount_esps
  # A kernel cannot boot once its modules have left the root.
  for each in $(numbers); do
    [ -d "/usr/lib/modules/$(field "$each" version)/kernel" ] || rm "$records/$each"
  done
  same=$(find_record)
  if [ -z "$same" ]; then
    number=$(($(last_number) + 1))
    echo $number | put "$store/last"
    add_record $number "$1" refresh
  elif [ "$(field "$same" status)" = failed ] && [ -e "$records/$(default_number)" ]; then
    publish "$(default_number)"
  else
    select_generation "$same"
  fi
  follow_esps
  echo "$1" | put "$store/system"
}

follow_kernel() { refresh "$(cat "$store/system")"; }
