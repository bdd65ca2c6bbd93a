# What is wrong with a host, to be compared before and after an update or a reboot. It changes nothing. The caller has
# the function `checks`, which calls `check` for each of `health`.
# shellcheck shell=sh

# check NAME SECONDS COMMAND...
check() {
  name=$1 left=$2 deadline=$(($(date +%s) + $2))
  shift 2
  until timeout --kill-after=5 "$left" "$@" </dev/null >/dev/null 2>&1; do
    left=$((deadline - $(date +%s) - 1))
    [ $left -gt 0 ] || { echo "the health check $name fails" && return; }
    sleep 1
  done
}

# A timer's job may fail at any time, for causes of its own, and so may one that somebody has started by hand.
failing_units() {
  # shellcheck disable=SC2046
  set -- $(systemctl list-units --state=failed,auto-restart --full --plain --no-legend | cut -d ' ' -f 1)
  [ $# = 0 ] || systemctl show --property=Id,Transient,TriggeredBy -- "$@" | awk -v RS= '
    !/Transient=yes|TriggeredBy=[^\n]*\.timer|Id=hostc-update/ { sub(/.*Id=/, ""); print $1, "has failed" }'
}

# One line for each, sorted. A unit that keeps being restarted is up for moments, so the units are looked at twice.
symptoms() {
  {
    checks
    failing_units && sleep 3 && failing_units
    systemctl is-active --quiet ssh.service ssh.socket && /usr/sbin/sshd -t 2>/dev/null || echo 'sshd does not work'
  } | sort -u
}
