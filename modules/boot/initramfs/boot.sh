# Debian's /init runs this for `boot=hostc`, in place of its own ways to find a root.
# shellcheck shell=sh disable=SC1091,SC2154
. /hostc/boot.conf
. /hostc/access
. /hostc/hooks.sh
. /hostc/disks
. /hostc/trial
. /hostc/root

await_unlock() {
  : >/run/hostc/locked
  (
    while [ -e /run/hostc/locked ]; do hostc-unlock || sleep 1; done
  ) </dev/console >/dev/console 2>&1 &
  prompt=$!
  while [ -e /run/hostc/locked ]; do
    note_waiting
    sleep 0.5
  done
  end_tree $prompt
  stty echo </dev/console
  tell_watcher unlocked
  forget_waiting
}

mountroot() {
  mkdir -m 700 /run/hostc
  # shellcheck disable=SC2013,SC2034
  for word in $(cat /proc/cmdline); do
    case $word in
    hostc.generation=*) generation=${word#*=} ;;
    hostc.files=*) files=${word#*=} ;;
    hostc.fallback=*) fallback=${word#*=} ;;
    hostc.trial=*) trial=${word#*=} ;;
    hostc.wait=*) patience=${word#*=} ;;
    # initramfs-tools' own variable `noresume` is always set, by the base system's RESUME=none.
    noresume) cold_start=true ;;
    esac
  done
  files=${files:-$generation}
  if [ -n "${trial:-}" ]; then watch_trial; fi
  take_todays_access
  load_drivers
  if [ "$dropbear" = true ] || [ "${online:-}" = true ]; then start_network; fi
  start_hooks
  if [ "$dropbear" = true ]; then
    # shellcheck disable=SC2046,SC2086
    dropbear -F -E -s -j -k -I 300 $(printf ' -p %s' $ports) -r /hostc/dropbear_key 2>/run/hostc/dropbear.log &
    server=$!
  fi
  await_disks
  open_root
  tell_watcher unlocked
  echo "$generation" >/run/hostc/booted-generation
  echo "$files" >/run/hostc/booted-files
}

mount_top() { :; }

mount_premount() { :; }

mount_bottom() {
  [ -z "${server:-}" ] || end_tree "$server"
  stop_hooks
  [ -z "${network:-}" ] || stop_network
  # shellcheck disable=SC2034
  IP=none
}
