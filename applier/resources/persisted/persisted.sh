# shellcheck shell=sh

# make_point PATH KIND OWNER MODE: something to mount on. New parents belong to whoever owns the one above.
make_point() {
  ! exists "$1" || return 0
  make_ancestors "${1%/*}"
  if [ "$2" = directory ]; then mkdir "$1"; else : >"$1"; fi
  chown "$3" "$1"
  chmod "$4" "$1"
}

make_ancestors() {
  [ ! -d "$1/" ] || return 0
  make_ancestors "${1%/*}"
  mkdir "$1"
  chown --reference="$1/.." "$1"
  case $1 in /var/lib/private | /var/cache/private | /var/log/private) chmod 700 "$1" ;; esac
}

# holders_of PATH [TEST...]: the processes that have it open, or anything beneath it.
holders_of() {
  pattern=$(printf %s "$1" | sed 's/[][*?\\]/\\&/g')
  shift
  find /proc/[0-9]*/fd /proc/[0-9]*/cwd /proc/[0-9]*/exe -maxdepth 1 \( -lname "$pattern" -o -lname "$pattern/*" \) "$@" 2>/dev/null |
    cut -d / -f 3 | sort -u
}

# The services of the processes on standard input. sshd is left out, since it may hold this very run.
services_of() {
  while read -r pid; do cat "/proc/$pid/cgroup" 2>/dev/null || :; done |
    sed -n 's|^0::/system.slice/\(.*/\)\{0,1\}\([^/]*\.service\)$|\2|p' | sort -u | grep -v '^ssh\.service$' || :
}

thaw() {
  for group in ${frozen:-}; do echo 0 2>/dev/null >"$group/cgroup.freeze" || :; done
  frozen=''
}

# Stops every service and session in its tracks, but this run and what keeps the host reachable.
freeze() {
  own=/sys/fs/cgroup$(sed -n 's/^0:://p' /proc/self/cgroup)/
  for group in /sys/fs/cgroup/system.slice/*.s*e /sys/fs/cgroup/user.slice/*/*.s*e; do
    case ${group##*/} in systemd-* | system-systemd* | dbus* | ssh.* | tailscaled.* | hostc-way-back.* | *getty*) continue ;; esac
    case $own in "$group"/*) continue ;; esac
    # What somebody else has frozen stays so.
    read -r is_frozen 2>/dev/null <"$group/cgroup.freeze" || continue
    [ "$is_frozen" = 0 ] || continue
    frozen="${frozen:-} $group"
    echo 1 2>/dev/null >"$group/cgroup.freeze" || :
  done
  for _ in 1 2 3 4 5 6 7 8 9 10; do
    # shellcheck disable=SC2046,SC2086
    grep -qs '^frozen 0' $(printf '%s/cgroup.events ' ${frozen:-/nonexistent}) || return 0
    sleep 0.3
  done
}

# hold_still PATH: from now until `thaw`, nothing writes there. The services that have it open are stopped, and added
# to $paused. Any other might open it at any moment, and is frozen.
hold_still() {
  case $1 in /var/log | /var/log/journal) journalctl --relinquish-var && journal_let_go=yes ;; esac
  for _ in $(seq 20); do
    freeze
    users=$(holders_of "$1" | services_of | grep -v '^systemd-' || :)
    writers=$(holders_of "$1" -path '*/fd/*' -perm -u+w)
    [ -n "$users$writers" ] || return 0
    thaw
    paused="${paused:-} $users"
    # shellcheck disable=SC2086
    if [ -n "$users" ]; then systemctl stop -- $users; else sleep 0.5; fi
  done
  fail "$1 stays in use by $(for pid in $writers; do echo "process $pid ($(cat "/proc/$pid/comm"))"; done) $users"
}

resume_users() {
  thaw
  [ -z "${journal_let_go:-}" ] || journalctl --flush
  # shellcheck disable=SC2086
  set -- ${paused:-}
  [ $# = 0 ] || systemctl start -- "$@"
}
