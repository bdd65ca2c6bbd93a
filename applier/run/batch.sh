# The frame around a run's steps. Progress goes to descriptor 3, which may be gone at any time:
# the run goes on without its connection.
# shellcheck shell=sh disable=SC2034,SC2154

tell() { printf '%s\n' "$*" >&3 2>/dev/null || :; }

# Waits while another run is between its last step and its confirmation. Descriptor 6 is the turn.
await_turn() {
  ! flock -n 6 || return 0
  tell '@waiting'
  until flock -w 1 6; do [ -e "$ways/armed" ] || return 0; done
}

tell_keys() {
  for file; do
    if [ -f "$file" ] && read -r type key _ <"$file"; then tell "@key $type $key"; fi
  done
}

# Passes on what the steps have left for the user to read.
tell_notices() {
  [ -e "$state/notices" ] || return 0
  while IFS= read -r line; do tell "@notice $line"; done <"$state/notices"
  rm "$state/notices"
}

# Until leave_apt, apt_get writes its progress to the file $apt_status, and another process passes the newest line on.
# apt thus never writes to the connection, whose end would kill it and whose silence would stall it.
follow_apt() {
  read -r apt_runner _ 2>/dev/null </proc/self/stat && apt_status=$(mktemp -p /run 2>/dev/null) || return 0
  tell_apt <"$apt_status" >/dev/null 2>&1 5<&- 6>&- 7>&- 8>&- 9<&- &
  apt_follower=$!
}

tell_apt() {
  told=0 nap=''
  trap : HUP PIPE
  trap '[ -z "$nap" ] || kill "$nap"; wait; exit' TERM
  while kill -0 "$apt_runner"; do
    newest='' fetched=-
    while IFS= read -r line; do
      case $line in dlstatus:* | pmstatus:*) newest=$line ;; esac
    done
    if [ -n "$newest" ]; then
      # apt only counts its downloads. The name is that of the file which it is writing.
      for file in /var/cache/apt/archives/partial/*.deb; do [ ! -e "$file" ] || fetched=${file##*/}; done
      tell "@apt ${fetched%%_*} $newest"
      told=$((told + 1))
    fi
    # A long step says less, so that it does not fill the buffers of a connection that has gone silent.
    sleep $((told / 200)).2 3>&- &
    nap=$!
    wait
    nap=''
  done
}

# leave_apt STATUS: returns that status.
leave_apt() {
  if [ -n "${apt_status:-}" ]; then
    { kill "$apt_follower"; wait "$apt_follower"; rm -f "$apt_status"; } 2>/dev/null
    apt_status=
  fi
  return "$1"
}

# begin STATE_DIRECTORY: takes the lock.
begin() {
  trap : HUP PIPE
  within "$1"
  state=$p
  [ -d "$state" ] || { mkdir -p "$state" && chmod 755 "$state"; } || exit 1
  exec 9<"$state"
  if ! flock -n 9; then
    tell '@waiting'
    flock -w 600 9 || fail 'another hostc run has held the lock on this host for 10 minutes'
  fi
}

# expect FILE CHECKSUM: makes sure that no other run came between the plan and now.
expect() {
  at "$1"
  found=none
  if exists "$p"; then found=$(sha256sum <"$p"); fi
  [ "${found%% *}" = "$2" ] || exit 75
}

# open_journal [more]
open_journal() {
  [ $# != 0 ] || discard "$state/journal"
  umask 077
  exec 8>>"$state/journal"
  umask 022
}

started() {
  label=$2
  [ -z "$way" ] || [ "$1" = 0 ] || echo "$1" >"$way/reached"
  tell "@step $1"
  printf '== step %s: %s\n' "$1" "$2" >&8
}

# ended STATUS [OUTPUT]: OUTPUT is given for a step that handles a secret, and stays out of the journal.
ended() {
  [ "$1" != 0 ] || return 0
  printf '== failed with status %s\n' "$1" >&8
  if [ $# = 2 ]; then
    printf '%s\n' "$2" >&2
  else
    awk '/^== step / { said = ""; next } !/^== failed / { said = said $0 "\n" } END { printf "%s", said }' "$state/journal" |
      tail -n 25 >&2
  fi
  # The shell's own printf and echo call a full disk an I/O error.
  [ "$(stat -f -c %f "${way:-$state}" 2>/dev/null)" != 0 ] || echo "${way:-$state}: No space left on device" >&2
  (abandon) >&8 2>&1 3>&- 6>&- 7>&-
  exit 1
}
