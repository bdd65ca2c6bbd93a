# The trial of boot files, or of a generation, that has never come up.
# shellcheck shell=sh disable=SC2154

tell_watcher() { if [ -p /run/hostc/trial ]; then echo "$1" 1<>/run/hostc/trial; fi; }

# Once unlocked, the system has $trial seconds to say "booted". Before that, only new boot files have a limit, of
# $patience, since nobody can tell whether they can be reached; and only until somebody has reached them. The watcher
# needs no file once it runs, so it outlives the initramfs and covers a system that hangs later.
watch_trial() {
  mkfifo -m 600 /run/hostc/trial
  (
    exec 3<>/run/hostc/trial 4>/proc/sysrq-trigger 5>/dev/kmsg
    limit=${patience:-} open=''
    # shellcheck disable=SC3045
    while read -r ${limit:+-t "$limit"} word <&3; do
      case $word in
      booted) exit ;;
      unlocked) limit=$trial open=yes ;;
      reached) [ -n "$open" ] || limit='' ;;
      esac
    done
    echo "hostc: generation $generation did not come up in $limit seconds; rebooting" >&5
    echo b >&4
  ) </dev/null >/dev/null 2>&1 &
}

on_each_esp() {
  mkdir -p /esp
  for esp in $esps; do
    mount -t vfat "$esp" /esp || continue
    "$@"
    umount /esp
  done 2>/dev/null
}

# A mark on the ESPs tells the next boot that these boot files lacked only the passphrase. A hibernated system may
# have the ESPs mounted, so they are then left alone.
note_waiting() {
  [ -n "${patience:-}" ] && [ -z "${marked:-}${resume_device:-}" ] || return 0
  [ -z "${network:-}" ] || has_address || return 0
  marked=yes
  on_each_esp touch /esp/hostc-waiting
}

forget_waiting() {
  [ "${marked:-}" != yes ] || on_each_esp rm -f /esp/hostc-waiting
  marked=over
}
