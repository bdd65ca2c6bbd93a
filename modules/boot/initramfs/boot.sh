# Debian's /init runs this for `boot=hostc`, in place of its own ways to find a root.
# shellcheck shell=sh disable=SC1091,SC2154
. /hostc/boot.conf
. /hostc/access
. /hostc/hooks.sh
. /hostc/disks
. /hostc/root

# A generation on trial has to say "booted" in time. The watcher needs no file once it runs, so it
# outlives the initramfs and covers a system that hangs later. Any other word starts the time anew.
watch_trial() {
  mkfifo -m 600 /run/hostc/trial
  (
    exec 3<>/run/hostc/trial 4>/proc/sysrq-trigger
    # shellcheck disable=SC3045
    while read -r -t "$1" word <&3; do
      [ "$word" != booted ] || exit
    done
    echo "hostc: generation $generation did not come up in $1 seconds; falling back" >/dev/kmsg
    echo b >&4
  ) </dev/null >/dev/null 2>&1 &
}

await_unlock() {
  : >/run/hostc/locked
  (
    while [ -e /run/hostc/locked ]; do hostc-unlock || sleep 1; done
  ) </dev/console >/dev/console 2>&1 &
  prompt=$!
  while [ -e /run/hostc/locked ]; do sleep 0.5; done
  end_tree $prompt
  stty echo </dev/console
  if [ -p /run/hostc/trial ]; then echo unlocked 1<>/run/hostc/trial; fi
}

mountroot() {
  mkdir -m 700 /run/hostc
  # shellcheck disable=SC2013,SC2034
  for word in $(cat /proc/cmdline); do
    case $word in
    hostc.generation=*) generation=${word#*=} ;;
    hostc.trial=*) trial=${word#*=} ;;
    # initramfs-tools' own variable `noresume` is always set, by the base system's RESUME=none.
    noresume) cold_start=true ;;
    esac
  done
  if [ -n "${trial:-}" ]; then watch_trial "$trial"; fi
  load_drivers
  if [ "$dropbear" = true ] || [ "${online:-}" = true ]; then start_network; fi
  start_hooks
  if [ "$dropbear" = true ]; then
    dropbear -F -E -s -j -k -I 300 -p "$port" -r /hostc/dropbear_key 2>/run/hostc/dropbear.log &
    server=$!
  fi
  await_disks
  open_root
  echo "$generation" >/run/hostc/booted-generation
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
