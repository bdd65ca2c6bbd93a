#!/bin/sh
# Automatic updates.
#
#   update run      upgrade the packages, and check the host's health
#   update prove    at a boot: check the health of a generation that an update has made, and leave it if that fails
#   update reboot   reboot if that is due and safe, waiting for a good moment until the window ends
#   update state    print `due TIME`, and `failed REASON` or `waits REASON` if there is one
#
# $memory holds `succeeded` (a time), `failed` and `waits` (reasons), `unproven` (generations that have not booted yet),
# `unproven-packages` and `known` (their versions, and what was wrong before them), `suspects` (versions that were
# undone), and `harm` (what an update has broken, where it cannot be undone).
# shellcheck disable=SC1090,SC1091,SC2154,SC2086
set -eu
export LC_ALL=C PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin DEBIAN_FRONTEND=noninteractive
# needrestart would otherwise ask, or restart this very service.
export NEEDRESTART_SUSPEND=1
here=${0%/*}
. /etc/hostc/updates.conf
for part in upgrades health reboot generation; do . "$here/$part"; done

remember() { cat >"$memory/$1.new" && sync "$memory/$1.new" && mv "$memory/$1.new" "$memory/$1"; }

recall() { cat "$memory/$1" 2>/dev/null || :; }

one_line() { awk 'NF { printf "%s%s", (count++ ? "; " : ""), $0 } END { print "" }'; }

fail() {
  printf '%s\n' "$*" >&2
  [ -z "${work:-}" ] || printf '%s\n' "$*" | tail -n 5 | one_line >"$work/reason"
  exit 1
}

# The update is not done, and not failed either: it becomes overdue if this goes on.
postpone() {
  echo "no update now, since $1"
  echo "$1" | remember waits
  exit 0
}

# except LIST: the lines of standard input that are not in it.
except() { grep -vxF -e "$1" || :; }

# A failure is noted whatever has caused it. One that leaves no time for that shows as an overdue update.
finish() {
  status=$?
  [ $status = 0 ] || { cat "$work/reason" 2>/dev/null || echo "cannot $doing"; } | remember failed
  rm -rf --one-file-system "$work"
  exit $status
}

# Sets $wanted, and $unreachable if a source does not answer, which must not keep the others' fixes from the host.
find_wanted() {
  doing='read the lists of packages' unreachable=''
  for pause in 0 60 60; do
    sleep $pause
    if said=$(apt_get update --error-on=any 2>&1); then unreachable='' && break; fi
    unreachable=$(printf '%s\n' "$said" | grep -m 1 '^E: ' || echo 'apt-get update has failed')
    case $said in *'Could not get lock'* | *'Temporary failure'*) ;; *) break ;; esac
  done
  doing='work out the upgrade'
  if [ "$root" = fresh ]; then copy_package_state "$work" "$pool" "$base"; else copy_package_state "$work"; fi
  said=$(simulate "$work" upgrade --with-new-pkgs 2>&1) || fail "$said"
  wanted=$(printf '%s\n' "$said" | versions_in)
}

# An apply takes these two locks in the same order.
lock_host() {
  doing='wait for a run of hostc'
  exec 9</var/lib/hostc
  flock -w 3600 9
  if [ -e /persist/hostc/way-back/armed ] || [ -e /var/lib/hostc/way-back/armed ]; then postpone 'an apply waits to be confirmed'; fi
  [ -z "$pool" ] || [ "$(cat /var/lib/hostc/generation)" = "$base" ] || postpone 'the generation has changed meanwhile'
}

upgrade_running() {
  if [ "$root" = fresh ]; then
    # shellcheck disable=SC2046
    upgrade_only --download $(without_kernels $wanted)
  else
    (install_upgrades $wanted)
  fi
}

install_wanted() {
  names=$(printf '%s' "$wanted" | tr '\n' ' ')
  [ -n "$(printf '%s\n' "$wanted" | except "$(recall suspects)")" ] ||
    fail "these did harm before, so the update waits for newer ones: $names"
  echo "upgrading to $names"
  doing='download the packages'
  if [ "$root" = fresh ]; then upgrade_next_generation; else download_upgrades $wanted; fi
  lock_host
  known=$(symptoms)
  doing='take a snapshot'
  [ -z "$pool" ] || keep_system
  if upgrade_running; then caused=$(symptoms | except "$known"); else caused='apt has failed'; fi
  harm=$(printf '%s\n' "$caused" | one_line)
  if [ -n "$harm" ]; then
    if [ -z "$pool" ]; then
      printf '%s\n' "$caused" | remember harm
      fail "after the update, $harm; this host cannot undo one. It was: $names"
    fi
    doing="undo an update after which $harm"
    put_back_system
    printf '%s\n' "$wanted" | remember suspects
    fail "after the update, $harm, so it was undone. It was: $names"
  fi
  doing='make the generation'
  [ -z "$pool" ] || seal_update
}

run() {
  work=$(mktemp -d -p /run) doing='start'
  trap finish EXIT
  # A shutdown waits for dpkg.
  trap : TERM
  mkdir -p /run/hostc "$memory"
  exec 7>/run/hostc/draft.lock
  flock -w 3600 7
  [ -z "$pool" ] || find_base
  doing='finish what dpkg had begun'
  [ -z "$(ls -A /var/lib/dpkg/updates)" ] || dpkg --force-confdef --force-confold --configure -a
  find_wanted
  if [ -n "$wanted" ]; then install_wanted; else
    doing='follow the kernel'
    [ "$root" = fresh ] || [ ! -x $generations ] || $generations follow-kernel
  fi
  # A host that cannot undo an update stays failed until it is well again.
  harm=$([ ! -e "$memory/harm" ] || symptoms | grep -xFf "$memory/harm" | one_line)
  [ -z "$harm" ] || fail "since an earlier update, $harm"
  [ -z "$unreachable" ] || fail "$unreachable"
  apt_get autoclean >/dev/null || :
  date +%s | remember succeeded
  rm -f "$memory/failed" "$memory/waits" "$memory/suspects" "$memory/harm"
}

# Prints why the host would not come back by itself, if it would not.
why_not_unattended() {
  case $unlock in
  none) ;;
  clevis) unlocks_itself || echo 'clevis cannot get the passphrase' ;;
  *) echo 'the host would wait for its passphrase' ;;
  esac
}

reboot_if_due() {
  deadline=$(($(date +%s) + window))
  set -f
  set -- $jobs hostc-update.service
  set +f
  while obstacles=$(reboot_obstacles "$@" | one_line) && [ -n "$obstacles" ]; do
    [ "$(date +%s)" -lt $deadline ] || { echo "no reboot, since the window has ended and $obstacles" && return; }
    sleep 15
  done
  reasons=$(reboot_reasons | one_line)
  [ -n "$reasons" ] || return 0
  obstacles=$(why_not_unattended)
  [ -z "$obstacles" ] || { echo "a reboot is due, but $obstacles" && return; }
  echo "rebooting, since $reasons"
  systemctl reboot
}

# systemd leaves out the line in UTC where the local time is the same. A schedule that has ended owes nothing.
state() {
  since=$({ recall succeeded && stat -L -c %Y /etc/systemd/system/hostc-update.timer; } | sort -n | tail -n 1)
  next=$(systemd-analyze calendar --base-time="@$since" -- "$schedule" | sed -n 's/^ *\(Next elapse\|(in UTC)\): //p' | tail -n 1)
  [ "$next" = never ] || echo "due $(($(date -u -d "$(echo "$next" | cut -d ' ' -f 2,3)" +%s) + grace))"
  for each in failed waits; do recall $each | sed "s/^/$each /"; done
  [ -e "$memory/failed" ] || [ ! -e /run/hostc/booted-generation ] || failed_kernel
}

case ${1:-} in
run | prove | state) "$1" ;;
reboot) reboot_if_due ;;
*) fail "$(sed -n 's/^#   //p' "$0")" ;;
esac
