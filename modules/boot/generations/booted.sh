# What a boot that has come up says about its generation, its boot files, and those that were tried before them.
# shellcheck shell=sh disable=SC2154

reachable() { systemctl is-active --quiet ssh.service ssh.socket && [ -n "$(ip -o address show scope global)" ]; }

# The initramfs has given this generation today's network and sshd settings. If they fail here, it gets its own back.
try_todays_address() {
  for _ in $(seq 90); do
    if reachable; then return; fi
    sleep 2
  done
  echo "today's network and sshd settings do not work in this generation; it goes back to its own"
  while IFS= read -r path; do
    rm -f "$path"
    [ ! -e "/run/hostc/own$path" ] || cp -a "/run/hostc/own$path" "$path"
  done </run/hostc/own/paths
  systemctl --no-block restart systemd-networkd.service ssh.service
}

# The watcher is called off before anything is written, since that may fail on a full pool or ESP.
await_login() {
  [ ! -e /run/hostc/own/paths ] || try_todays_address
  [ -p /run/hostc/trial ] || return 0
  until reachable; do sleep 2; done
  echo booted 1<>/run/hostc/trial
}

# Boot files that asked for a passphrase which nobody gave have not failed, and get another try.
judge_default_files() {
  [ "$files" != "$default" ] && [ "$(field "$default" boots)" != yes ] && was_tried "$default" || return 0
  if was_waiting; then
    echo "nobody unlocked the boot files of generation $default in time; the next boot tries them again"
    echo "$default" >/run/hostc/unanswered
    return
  fi
  echo "the boot files of generation $default did not come up"
  set_field "$default" boots no
  [ -z "${pool:-}" ] || return 0
  set_field "$default" status failed
  default=$files
}

booted() {
  number=$(cat /run/hostc/booted-generation)
  files=$(cat /run/hostc/booted-files 2>/dev/null || echo "$number")
  default=$(default_number)
  forget_tries
  note_boot
  if [ -e "$records/$number" ] && [ -e "$records/$files" ]; then
    judge_default_files
    if [ "$(cat /run/hostc/gave-up 2>/dev/null)" = "$default" ]; then
      echo "generation $default did not come up, so generation $number is the default again"
      set_field "$default" status failed
      default=$number
    fi
    set_field "$number" status good
    # The later generations with the same boot files need no trial of them either.
    load "$files"
    these=$its_files
    list_numbers
    for each in $numbers; do
      load "$each"
      [ "$its_files" != "$these" ] || set_field "$each" boots yes
    done
    note "$store/came-up" "$number"
    note "$store/booted-files" "$files"
  fi
  publish "$default"
  : >/run/hostc/came-up
}
