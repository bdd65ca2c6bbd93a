# The generations of `boot.enable`. There is one root, so each is only a kernel, its initramfs and their settings.
# shellcheck shell=sh disable=SC2034,SC2154

store=/var/lib/hostc/boot records=/var/lib/hostc/boot/generations converged=/dev/null title='Boot files' tree=''

make_room() { :; }

forget_tries() { :; }

note_boot() { :; }

tidy() { :; }

# refresh SYSTEM: what has failed to come up gets no second try while there is anything else to boot.
refresh() {
  store_boot_files
  store_disks
  store_access
  mount_esps
  # A kernel cannot boot once its modules have left the root.
  list_numbers
  for each in $numbers; do
    [ -d "/usr/lib/modules/$(field "$each" version)/kernel" ] || rm "$records/$each"
  done
  find_twins
  same=${twins%% *}
  if [ -z "$same" ]; then
    number=$(($(last_number) + 1))
    echo $number | put "$store/last"
    add_record $number "$1" refresh
  elif [ "$(field "$same" status)" = failed ] && [ -e "$records/$(default_number)" ]; then
    publish "$(default_number)"
  else
    select_generation "$same"
    note "$store/accepted" "$(last_number)"
    [ "$same" != "$(last_number)" ] || rm "$store/accepted"
  fi
  follow_esps
  require_published
  echo "$1" | put "$store/system"
}

follow_kernel() { refresh "$(cat "$store/system")"; }
