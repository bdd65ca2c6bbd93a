# The table that says where the data of each persisted path is, for every generation. The initramfs mounts by it.
# Its lines are STATE, STORE and PATH, with tabs between them, sorted by path. STATE is `on` for a path that the
# config names, `unit` for the state directory of a packaged unit, and `off` for one that was dropped.
# shellcheck shell=sh disable=SC2034

persisted_table=/persist/hostc/persisted
tab=$(printf '\t')

# The awk function that reads a path in mountinfo.
decode_path='function decode(text) { gsub(/\\040/, " ", text); gsub(/\\134/, "\\", text); return text }'

# The table. What is mounted from a store counts over it: that is where programs write, and a host may have no table yet.
# An unlisted mount within another from the same store leads to no other data, and may be a program's own: container
# engines bind their storage onto itself. `persisted_rows inner` lists those too, with that word as their state.
persisted_rows() {
  with_inner=${1:-}
  if [ -e $persisted_table ]; then set -- $persisted_table; else set --; fi
  awk -F "$tab" -v OFS="$tab" -v with_inner="$with_inner" "$decode_path"'
    FILENAME !~ /mountinfo$/ { state[$3] = $1; store[$3] = $2; next }
    {
      split($0, field, " ")
      if (field[5] ~ /^\/persist(\/save)?$/ && field[4] == "/") stores[field[3]] = field[5]
      else if (field[4] == field[5]) device[decode(field[5])] = field[3]
    }
    END {
      for (path in device) if (device[path] in stores) {
        store[path] = stores[device[path]]
        if (path in state) continue
        outer = path
        do sub(/\/[^\/]*$/, "", outer); while (outer != "" && !(outer in device))
        state[path] = outer != "" && device[outer] == device[path] ? "inner" : "on"
      }
      for (path in state) if (with_inner || state[path] != "inner") print state[path], store[path], path
    }' "$@" /proc/self/mountinfo | sort -t "$tab" -k 3
}

# note_path STATE STORE PATH: the state `gone` takes it out.
note_path() {
  noted=$(persisted_rows)
  {
    printf '%s\n' "$noted" | WANTED=$3 awk -F "$tab" 'NF && $3 != ENVIRON["WANTED"]'
    [ "$1" = gone ] || printf '%s\t%s\t%s\n' "$1" "$2" "$3"
  } | sort -t "$tab" -k 3 | replace $persisted_table 644
}

# store_around PATH [active]: the store of the nearest row at or above it; or of the nearest active one above it.
store_around() {
  persisted_rows | WANTED=$1 awk -F "$tab" -v active="${2:-}" '
    active && ($1 == "off" || $3 == ENVIRON["WANTED"]) { next }
    index(ENVIRON["WANTED"] "/", $3 "/") == 1 { store = $2 }
    END { print store }'
}

rows_beneath() { persisted_rows | WANTED=$1 awk -F "$tab" 'index($3, ENVIRON["WANTED"] "/") == 1'; }

# The state directories of the services that systemd has loaded. Its own are left to the generation.
unit_state_directories() {
  set --
  # shellcheck disable=SC2013
  for file in $(grep -ls '^StateDirectory=' /usr/lib/systemd/system/*.service /etc/systemd/system/*.service); do
    case ${file##*/} in systemd-* | dbus-org.freedesktop.login1.* | dbus-org.freedesktop.timesync1.* | capsule@*) ;; *@.service) set -- "$@" "$(basename "$file" .service)*" ;; *) set -- "$@" "${file##*/}" ;; esac
  done
  [ $# != 0 ] || return 0
  systemctl show --property=StateDirectory,DynamicUser,UnitFileState,ActiveState -- "$@" | awk -v RS= -F '\n' '{
    split("", unit)
    for (i = 1; i <= NF; i++) unit[substr($i, 1, index($i, "=") - 1)] = substr($i, index($i, "=") + 1)
    if (unit["ActiveState"] == "inactive" && unit["UnitFileState"] ~ /^(disabled|masked)/) next
    for (count = split(unit["StateDirectory"], names, " "); count > 0; count--) {
      if (names[count] ~ /^(systemd|hostc|dpkg|dkms|ucf|apt)(\/|$)|["\\]/) continue
      print "/var/lib/" (unit["DynamicUser"] == "yes" ? "private/" : "") names[count]
    }
  }' | sort -u
}
